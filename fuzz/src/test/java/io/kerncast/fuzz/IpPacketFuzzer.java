package io.kerncast.fuzz;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.agent.multicast.GroupRecord;
import io.kerncast.agent.multicast.Reassembler;
import io.kerncast.bpf.datapath.Tunnel;
import io.kerncast.linux.IpFragment;
import io.kerncast.linux.IpPacket;
import java.net.InetAddress;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.HexFormat;
import java.util.List;
import java.util.Optional;

/** Fuzzes what the agent does with the IP packets that pods and peers can hand it. */
public final class IpPacketFuzzer {
  private IpPacketFuzzer() {}

  static List<byte[]> seeds() {
    List<IpPacket> packets = new ArrayList<>();
    for (String group : List.of("239.1.1.1", "ff15::1")) {
      InetAddress address = InetAddress.ofLiteral(group);
      IpPacket.Header header = new IpPacket.Header(address, address, 1, 0);
      IpPacket datagram = IpPacket.udp(header, 1, 2, ByteBuffer.allocate(100));
      packets.add(datagram);
      packets.addAll(IpFragment.split(datagram, 100));
      String report = datagram.isV6() ? "3a000502000001008f00000000000001" : "2200000000000001";
      String bytes = HexFormat.of().formatHex(address.getAddress());
      packets.add(
          IpPacket.of(
              header,
              datagram.isV6() ? 0 : 2,
              ByteBuffer.wrap(HexFormat.of().parseHex(report + "05000001" + bytes + bytes))));
    }
    return packets.stream()
        .map(packet -> Bytes.chars(packet.bytes()).getBytes(ISO_8859_1))
        .toList();
  }

  public static void fuzzerTestOneInput(byte[] input) {
    IpPacket.parse(ByteBuffer.wrap(input))
        .map(IpPacket::withFinishedChecksum)
        .ifPresent(IpPacketFuzzer::check);
  }

  private static void check(IpPacket packet) {
    assertThat(GroupRecord.parse(packet).size()).isLessThanOrEqualTo(packet.length() / 8);
    assertThat(Tunnel.decode(new Tunnel(1, packet).encode()).orElseThrow().packet().bytes())
        .isEqualTo(packet.bytes());

    Reassembler reassembler = new Reassembler(() -> {});
    Optional<IpPacket> joined = Optional.empty();
    for (IpPacket part : IpFragment.split(packet, 100)) {
      assertThat(part.length()).isLessThanOrEqualTo(100);
      joined = reassembler.add(1, part);
    }
    if (packet.isDatagram()) {
      assertThat(joined.orElseThrow().payload()).isEqualTo(packet.payload());
      assertThat(packet.segments(30)).allMatch(IpPacket::isIntact);
    }
  }
}
