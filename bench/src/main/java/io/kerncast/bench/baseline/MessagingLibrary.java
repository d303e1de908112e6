package io.kerncast.bench.baseline;

import java.io.IOException;
import java.lang.foreign.MemorySegment;
import java.nio.ByteBuffer;

/**
 * The PUB and SUB sockets of a brokerless messaging library. The library's own threads stay in the
 * network namespace of the thread that opened its first socket. The constructors throw {@link
 * IllegalArgumentException} if the library is not installed.
 */
public abstract sealed class MessagingLibrary permits ZeroMq, Nng, Nanomsg {
  static final int RECEIVE_TIMEOUT_MILLIS = 100;

  final SharedLibrary library;

  MessagingLibrary(String file) {
    library = new SharedLibrary(file);
  }

  /** Opens a publishing socket. */
  public abstract long bind(String url) throws IOException;

  /** Opens a socket that subscribes to everything. */
  public abstract long connect(String url) throws IOException;

  /** Sends what remains of a direct buffer. */
  public final void send(long socket, ByteBuffer message) throws IOException {
    send(socket, MemorySegment.ofBuffer(message).address(), message.remaining());
  }

  abstract void send(long socket, long address, int bytes) throws IOException;

  /**
   * Takes a whole message, and copies only its start into a direct buffer of at least 16 bytes.
   *
   * @return its size, or -1 if none came within a tenth of a second
   */
  public final int receive(long socket, ByteBuffer start) {
    return receive(socket, MemorySegment.ofBuffer(start));
  }

  abstract int receive(long socket, MemorySegment start);

  public abstract void close(long socket);
}
