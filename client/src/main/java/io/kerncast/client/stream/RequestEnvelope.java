package io.kerncast.client.stream;

import java.nio.ByteBuffer;

/**
 * The envelope of a request or of its reply. Each is one datagram, and belongs to no stream.
 *
 * <pre>
 *  0 magic      8
 *  8 kind       1
 *  9 flags      1
 * 10 requester  8     whose inbox takes the reply
 * 18 number     4
 * 22 the message
 * </pre>
 */
public final class RequestEnvelope {
  public static final int HEADER_BYTES = 22;

  private RequestEnvelope() {}

  public static ByteBuffer request(long requester, int number, byte[] message) {
    return of(StreamEnvelope.REQUEST, requester, number, message);
  }

  public static ByteBuffer reply(long requester, int number, byte[] message) {
    return of(StreamEnvelope.REPLY, requester, number, message);
  }

  private static ByteBuffer of(byte kind, long requester, int number, byte[] message) {
    ByteBuffer out = ByteBuffer.allocate(HEADER_BYTES + message.length);
    return StreamEnvelope.putStart(out, kind, 0, requester, number).put(message).flip();
  }

  public static boolean isRequest(StreamEnvelope envelope) {
    return envelope.kind() == StreamEnvelope.REQUEST;
  }

  public static boolean isReply(StreamEnvelope envelope) {
    return envelope.kind() == StreamEnvelope.REPLY;
  }

  public static long requester(StreamEnvelope envelope) {
    return envelope.publisher();
  }

  public static int number(StreamEnvelope envelope) {
    return envelope.stream();
  }
}
