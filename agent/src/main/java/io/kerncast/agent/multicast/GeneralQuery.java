package io.kerncast.agent.multicast;

import io.kerncast.linux.InternetChecksum;
import io.kerncast.linux.IpPacket;
import java.net.InetAddress;
import java.nio.ByteBuffer;
import java.time.Duration;

/**
 * The packets that ask a pod for all of its memberships. They are of IGMPv3 and MLDv2, since an
 * older query would make the pod give up source lists for minutes.
 */
final class GeneralQuery {
  static final int INTERVAL_SECONDS = 30;

  private static final int IGMP_QUERY = 0x11;
  private static final int MLD_QUERY = 130;
  private static final int ROBUSTNESS = 2;

  private GeneralQuery() {}

  /** A pod answers after a random delay of up to {@code maxDelay}, which is at most 12 s. */
  static IpPacket of(boolean v6, Duration maxDelay) {
    return v6 ? mld(maxDelay) : igmp(maxDelay);
  }

  private static IpPacket igmp(Duration maxDelay) {
    ByteBuffer query =
        ByteBuffer.allocate(12)
            .put(0, (byte) IGMP_QUERY)
            .put(1, (byte) (maxDelay.toMillis() / 100))
            .put(8, (byte) ROBUSTNESS)
            .put(9, (byte) INTERVAL_SECONDS);
    return IpPacket.of(
        header("0.0.0.0", "224.0.0.1"),
        GroupRecord.IGMP,
        query.putChar(2, InternetChecksum.of(query, 0)));
  }

  private static IpPacket mld(Duration maxDelay) {
    IpPacket.Header header = header("fe80::1", "ff02::1");
    ByteBuffer query =
        ByteBuffer.allocate(28)
            .put(0, (byte) MLD_QUERY)
            .putChar(4, (char) maxDelay.toMillis())
            .put(24, (byte) ROBUSTNESS)
            .put(25, (byte) INTERVAL_SECONDS);
    int pseudoHeader =
        InternetChecksum.pseudoHeader(
            header.source(), header.target(), GroupRecord.ICMPV6, query.limit());
    query.putChar(2, InternetChecksum.of(query, pseudoHeader));
    // A hop-by-hop header with the router alert option, without which a host ignores the query.
    byte[] options = {GroupRecord.ICMPV6, 0, 5, 2, 0, 0, 1, 0};
    return IpPacket.of(
        header,
        GroupRecord.HOP_BY_HOP,
        ByteBuffer.allocate(options.length + query.limit()).put(options).put(query).flip());
  }

  private static IpPacket.Header header(String source, String target) {
    return new IpPacket.Header(InetAddress.ofLiteral(source), InetAddress.ofLiteral(target), 1, 0);
  }
}
