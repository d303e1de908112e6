package io.kerncast.bpf.datapath;

import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.List;

/**
 * Which publishes an entry of a route takes, and which of its endpoints gets each.
 *
 * @param senders empty for all
 * @param bySender whether the sender's address picks the endpoint; otherwise they take turns
 */
public record Selection(List<IpPrefix> senders, int sampleOneIn, boolean bySender) {
  public static final Selection ALL = new Selection(List.of(), 1, false);

  /** Of a group's endpoints, the one with the highest unsigned weight wins, as in selection.h. */
  public static long weight(InetAddress sender, InetSocketAddress endpoint) {
    return mix(mix(mix(mix(0, sender), endpoint.getAddress()), endpoint.getPort()), 0);
  }

  private static long mix(long start, InetAddress address) {
    long hash = start;
    ByteBuffer words = ByteBuffer.wrap(address.getAddress()).order(ByteOrder.LITTLE_ENDIAN);
    while (words.hasRemaining()) {
      hash = mix(hash, words.getInt());
    }
    return hash;
  }

  private static long mix(long start, int word) {
    long hash = (start ^ Integer.toUnsignedLong(word)) * 0x9e3779b97f4a7c15L;
    return hash ^ hash >>> 32;
  }
}
