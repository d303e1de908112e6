package io.kerncast.client.udp;

import java.io.Closeable;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.nio.ByteBuffer;

/**
 * A UDP socket that one thread reads, and that any thread may send on, wake or close. It belongs to
 * the network namespace of the thread that opened it.
 */
public interface ClientSocket extends MessageSource, Closeable {
  /** The most that UDP carries over IPv4. */
  int MAX_DATAGRAM_BYTES = 65_507;

  /** Opens a socket for an address's IP version, or for both if it is the wildcard. */
  interface Factory {
    ClientSocket open(InetAddress address) throws IOException;
  }

  /** Asks for buffers of these sizes. The system may grant less. */
  void requestBuffers(int receiveBytes, int sendBytes) throws IOException;

  /** What the system has granted, not counting what Linux adds for its bookkeeping. */
  int receiveBufferBytes() throws IOException;

  void connect(InetSocketAddress peer) throws IOException;

  /** Receives on this port at every address. */
  void bind(int port) throws IOException;

  InetAddress localAddress() throws IOException;

  /** The socket's own buffer of {@link #MAX_DATAGRAM_BYTES}, which it sends without a copy. */
  ByteBuffer sendBuffer();

  /** Whether {@link #send} takes several datagrams at once. Once false, it stays false. */
  boolean canSegment();

  /**
   * Sends the remaining bytes without waiting, and leaves the position alone. False means that
   * nothing was sent, because the socket's buffer is full or {@link #canSegment} has become false.
   *
   * @param segmentBytes the length of each datagram but the last, which may be shorter. There are
   *     at most 64, and only one unless the socket {@link #canSegment}.
   */
  boolean send(ByteBuffer datagrams, int segmentBytes) throws IOException;
}
