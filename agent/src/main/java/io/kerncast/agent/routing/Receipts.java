package io.kerncast.agent.routing;

import java.nio.ByteBuffer;
import java.security.SecureRandom;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.HashMap;
import java.util.Map;
import java.util.Optional;

/**
 * Tells the socket path what TC has left undone.
 *
 * <p>A route may change while a publish waits in the socket. So the publish carries a receipt for
 * the very route that served it, and the receipt is honoured for a while after that route has gone:
 * nobody gets the message twice, or not at all. Receipts are random, so a client cannot forge one.
 */
public final class Receipts {
  /** The first two bytes, with which no text starts in any encoding. */
  private static final short MARK = (short) 0xffdc;

  /** Bounds the memory held for routes that have gone; the oldest give way. */
  private static final int MAX_RETIRED_WEIGHT = 262_144;

  private static final int WEIGHT_OF_A_RECEIPT = 16;

  private final SecureRandom random = new SecureRandom();
  private final Map<Long, Audience> open = new HashMap<>();
  private final Deque<Long> retired = new ArrayDeque<>();
  private int retiredWeight;

  public static boolean startsWithOne(ByteBuffer datagram) {
    return datagram.remaining() > Long.BYTES && datagram.getShort(datagram.position()) == MARK;
  }

  /** Who has yet to get the publish that starts with this receipt. */
  public Optional<Audience> redeem(ByteBuffer datagram) {
    return Optional.ofNullable(open.get(datagram.getLong(datagram.position())));
  }

  long issue(Audience rest) {
    long receipt;
    do {
      receipt = (long) MARK << 48 | random.nextLong() >>> 16;
    } while (open.putIfAbsent(receipt, rest) != null);
    return receipt;
  }

  void retire(long receipt) {
    Audience rest = open.get(receipt);
    if (rest == null) {
      return;
    }
    retired.add(receipt);
    retiredWeight += WEIGHT_OF_A_RECEIPT + rest.size();
    while (retiredWeight > MAX_RETIRED_WEIGHT) {
      Audience oldest = open.remove(retired.remove());
      retiredWeight -= WEIGHT_OF_A_RECEIPT + (oldest == null ? 0 : oldest.size());
    }
  }
}
