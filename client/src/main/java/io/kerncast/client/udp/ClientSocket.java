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
public interface ClientSocket extends Closeable {
  /** The most that UDP carries over IPv4. */
  int MAX_DATAGRAM_BYTES = 65_507;

  /** About how long a blocking {@link #receive} waits. */
  int BLOCKING_RECEIVE_MILLIS = 20;

  /** Takes the datagrams that were read. */
  interface Receiver {
    /** The buffer is read-only and big-endian, and its limit is its capacity. */
    void onDatagram(ByteBuffer bytes, int start, int end);
  }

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

  /**
   * Reads some datagrams, and returns whether that has emptied the socket.
   *
   * @param block whether to wait briefly for the first. This can be cheaper than {@link #await},
   *     but {@link #wakeUp} may not end it.
   */
  boolean receive(Receiver receiver, boolean block) throws IOException;

  /** Waits until there is something to read, the time has passed, or {@link #wakeUp} is called. */
  void await(int millis) throws IOException;

  /** Ends the current or the next {@link #await}. */
  void wakeUp();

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

  boolean isOpen();
}
