package io.kerncast.agent.multicast;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.linux.IpFragment;
import io.kerncast.linux.IpPacket;
import java.net.InetAddress;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

class ReassemblerTest {
  private int dropped;
  private final Reassembler reassembler = new Reassembler(() -> dropped++);

  private static IpPacket datagram() {
    var header =
        new IpPacket.Header(
            InetAddress.ofLiteral("10.0.0.1"), InetAddress.ofLiteral("239.1.1.1"), 1, 0);
    return IpPacket.udp(header, 1, 2, UTF_8.encode("0123456789".repeat(400)));
  }

  @Test
  void fragmentsJoinInAnyOrderButNotAcrossDevices() {
    IpPacket whole = datagram();
    List<IpPacket> parts = IpFragment.split(whole, 1500);
    assertThat(reassembler.add(1, parts.get(2))).isEmpty();
    assertThat(reassembler.add(1, parts.get(0))).isEmpty();
    assertThat(reassembler.add(2, parts.get(1))).isEmpty();
    assertThat(reassembler.add(1, parts.get(1)).orElseThrow().payload()).isEqualTo(whole.payload());
  }

  @Test
  void whatNeverCompletesIsBoundedAndCounted() {
    IntStream.range(0, 300)
        .forEach(_ -> reassembler.add(1, IpFragment.split(datagram(), 1500).getFirst()));
    assertThat(dropped).isEqualTo(44);
    IntStream.range(0, 6).forEach(_ -> reassembler.tick());
    assertThat(dropped).isEqualTo(300);
  }
}
