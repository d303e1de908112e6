package io.kerncast.agent.multicast;

import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.linux.IpPacket;
import java.net.InetAddress;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

class EarlyPacketsTest {
  private final List<Integer> released = new ArrayList<>();
  private int dropped;
  private final EarlyPackets early = new EarlyPackets(count -> dropped += count);

  private void send(int device, int port) {
    var header =
        new IpPacket.Header(
            InetAddress.ofLiteral("10.0.0.1"), InetAddress.ofLiteral("239.1.1.1"), 1, 0);
    early.add(device, IpPacket.udp(header, 1, port, ByteBuffer.allocate(8100)));
  }

  private void release(int known) {
    early.release(
        device -> device == known, (packet, _) -> released.add(packet.udpTarget().getPort()));
  }

  @Test
  void aPodsPacketsLeaveOnceAndInOrderThoughAnotherPodFloodsAndNeverBecomesKnown() {
    IntStream.range(0, 1000).forEach(_ -> send(7, 9));
    assertThat(dropped).isEqualTo(1000 - 128);
    List.of(1, 2, 3).forEach(port -> send(8, port));
    release(8);
    release(8);
    IntStream.range(0, 11).forEach(_ -> early.tick());
    release(7);
    assertThat(released).containsExactly(1, 2, 3);
    assertThat(dropped).isEqualTo(1000);
  }
}
