package io.kerncast.agent.control;

import io.kerncast.client.wire.Reply;
import java.util.List;

/**
 * Encodes replies and limits their size, so that a forged source cannot use the broker as an
 * amplifier.
 */
final class ReplyEncoder {
  /** What QUIC allows towards an address that is not validated (RFC 9000, section 8). */
  private static final int MAX_GAIN = 3;

  private static final int IP_AND_UDP_BYTES = 28;

  private ReplyEncoder() {}

  /** The reply, cut if its packet would be over three times the request's. */
  static byte[] encode(Reply reply, int requestBytes) {
    byte[] whole = reply.encode();
    int excess = IP_AND_UDP_BYTES + whole.length - MAX_GAIN * (IP_AND_UDP_BYTES + requestBytes);
    if (excess <= 0) {
      return whole;
    }
    return switch (reply) {
      case Reply.Failure(String code, String cause) ->
          new Reply.Failure(code, cause.substring(0, cause.length() - excess)).encode();
      case Reply.TopicList _ -> new Reply.TopicList(List.of(), true).encode();
      // It was made to fit, and is longer only for the node itself.
      case Reply.Explanation _ -> whole;
      default -> throw new IllegalStateException("an acknowledgement repeats its request");
    };
  }
}
