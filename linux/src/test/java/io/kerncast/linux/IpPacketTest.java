package io.kerncast.linux;

import static org.assertj.core.api.Assertions.assertThat;

import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.Random;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedClass;
import org.junit.jupiter.params.provider.CsvSource;

/** Builds, splits and checks packets of both IP versions. */
@ParameterizedClass
@CsvSource({"10.0.0.1, 239.1.1.1", "fd00::1, ff15::1"})
class IpPacketTest {
  private final IpPacket.Header header;

  IpPacketTest(String source, String target) {
    header =
        new IpPacket.Header(InetAddress.ofLiteral(source), InetAddress.ofLiteral(target), 7, 0xb8);
  }

  private IpPacket datagram(int bytes) {
    byte[] message = new byte[bytes];
    new Random(bytes).nextBytes(message);
    return IpPacket.udp(header, 40_000, 5000, ByteBuffer.wrap(message));
  }

  @Test
  void aPacketReadsBackAsItWasBuiltAndDamageShows() {
    IpPacket packet = IpPacket.parse(datagram(33).bytes()).orElseThrow();
    assertThat(packet.header()).isEqualTo(header);
    assertThat(packet.udpSource()).isEqualTo(new InetSocketAddress(header.source(), 40_000));
    assertThat(packet.udpTarget().getPort()).isEqualTo(5000);
    assertThat(packet.isIntact()).isTrue();
    packet.message().put(32, (byte) ~packet.message().get(32));
    assertThat(packet.isIntact()).isFalse();
    assertThat(IpPacket.parse(packet.bytes().limit(packet.length() - 1))).isEmpty();
  }

  @Test
  void onlyAChecksumThatWasLeftToADeviceIsFinished() {
    IpPacket packet = datagram(101);
    char right = packet.payload().getChar(6);
    int partial =
        InternetChecksum.pseudoHeader(header.source(), header.target(), IpPacket.UDP, 109);
    packet.payload().putChar(6, (char) partial);
    assertThat(packet.withFinishedChecksum().payload().getChar(6)).isEqualTo(right);
    packet.payload().putChar(6, (char) 1);
    assertThat(packet.withFinishedChecksum().payload().getChar(6)).isEqualTo((char) 1);
  }

  @Test
  void fragmentsOfFragmentsFitAndCoverThePayloadUnderOneId() {
    IpPacket whole = datagram(5000);
    List<IpPacket> parts =
        IpFragment.split(whole, 1500).stream()
            .flatMap(part -> IpFragment.split(part, 1280).stream())
            .toList();
    ByteBuffer joined = ByteBuffer.allocate(5008);
    for (IpPacket part : parts) {
      IpFragment fragment = IpFragment.of(part).orElseThrow();
      assertThat(part.length()).isLessThanOrEqualTo(1280);
      assertThat(part.carriesUdp() && !part.isDatagram()).isTrue();
      assertThat(fragment.id()).isEqualTo(IpFragment.of(parts.getFirst()).orElseThrow().id());
      assertThat(fragment.offset()).isEqualTo(joined.position());
      joined.put(fragment.data());
      assertThat(fragment.more()).isEqualTo(joined.hasRemaining());
    }
    assertThat(joined.flip()).isEqualTo(whole.payload());
    assertThat(IpFragment.split(whole, whole.length())).containsExactly(whole);
  }

  @Test
  void aBatchSplitsIntoWholeDatagrams() {
    assertThat(datagram(250).segments(100))
        .allMatch(IpPacket::isIntact)
        .map(each -> each.message().remaining())
        .containsExactly(100, 100, 50);
  }
}
