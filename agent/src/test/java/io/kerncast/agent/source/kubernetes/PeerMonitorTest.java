package io.kerncast.agent.source.kubernetes;

import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.crds.Peer;
import java.net.InetAddress;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

class PeerMonitorTest {
  private static final List<Peer> PEERS =
      IntStream.range(0, 6).mapToObj(i -> new Peer("n" + i, "10.0.0." + i)).toList();

  private final PeerMonitor monitor = new PeerMonitor("n4");

  @Test
  void onlyTheThreeNextPeersOfTheRingAreReportedAfterFiveSeconds() {
    monitor.setPeers(PEERS, 0);
    assertThat(monitor.silent(heardAt(20), seconds(24))).isEmpty();
    assertThat(monitor.silent(heardAt(20), seconds(25))).containsExactly("n5", "n0", "n1");
  }

  @Test
  void aNewPeerHasTenSecondsToStart() {
    monitor.setPeers(PEERS.subList(3, 5), 0);
    monitor.setPeers(PEERS.subList(3, 6), seconds(20));
    assertThat(monitor.silent(heardAt(20), seconds(29))).containsExactly("n3");
    assertThat(monitor.silent(heardAt(20), seconds(30))).containsExactly("n5", "n3");
  }

  @Test
  void aNodeThatIsNoPeerReportsNobody() {
    monitor.setPeers(PEERS.subList(0, 4), 0);
    assertThat(monitor.silent(heardAt(0), seconds(60))).isEmpty();
  }

  private static Map<InetAddress, Long> heardAt(int second) {
    return PEERS.stream()
        .collect(
            Collectors.toMap(peer -> InetAddress.ofLiteral(peer.address()), _ -> seconds(second)));
  }

  private static long seconds(int count) {
    return Duration.ofSeconds(count).toNanos();
  }
}
