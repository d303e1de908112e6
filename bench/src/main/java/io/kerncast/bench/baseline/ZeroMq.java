package io.kerncast.bench.baseline;

import java.io.IOException;
import java.lang.foreign.MemorySegment;

/** Binds libzmq, and disables the high-water marks so that a PUB socket never drops a message. */
public final class ZeroMq extends MessagingLibrary {
  private static final int PUB = 1;
  private static final int SUB = 2;
  private static final int MAX_SOCKETS = 2;
  private static final int SUBSCRIBE = 6;
  private static final int LINGER = 17;
  private static final int SNDHWM = 23;
  private static final int RCVHWM = 24;
  private static final int RCVTIMEO = 27;

  private final SharedLibrary.Function send = library.function("zmq_send");
  private final SharedLibrary.Function receive = library.function("zmq_recv");

  // Each side has a context, and so an I/O thread, as it would in a process of its own.
  private final long publishers = context();
  private final long subscribers = context();

  public ZeroMq() {
    super("libzmq.so.5");
  }

  private long context() {
    long context = library.call("zmq_ctx_new");
    library.call("zmq_ctx_set", context, MAX_SOCKETS, 16_384);
    return context;
  }

  @Override
  public long bind(String url) throws IOException {
    long socket = open(publishers, PUB);
    check("zmq_bind", library.call("zmq_bind", socket, url));
    return socket;
  }

  @Override
  public long connect(String url) throws IOException {
    long socket = open(url.startsWith("inproc:") ? publishers : subscribers, SUB);
    check("zmq_setsockopt", library.call("zmq_setsockopt", socket, SUBSCRIBE, "", 0));
    check("zmq_connect", library.call("zmq_connect", socket, url));
    return socket;
  }

  private long open(long context, int type) throws IOException {
    long socket = library.call("zmq_socket", context, type);
    check("zmq_socket", socket == 0 ? -1 : 0);
    for (int option : new int[] {LINGER, SNDHWM, RCVHWM}) {
      check("zmq_setsockopt", library.setInt("zmq_setsockopt", 0, socket, option));
    }
    check(
        "zmq_setsockopt",
        library.setInt("zmq_setsockopt", RECEIVE_TIMEOUT_MILLIS, socket, RCVTIMEO));
    return socket;
  }

  @Override
  void send(long socket, long address, int bytes) throws IOException {
    check("zmq_send", send.call(socket, address, bytes, 0, 0));
  }

  @Override
  int receive(long socket, MemorySegment start) {
    return (int) receive.call(socket, start.address(), start.byteSize(), 0, 0);
  }

  @Override
  public void close(long socket) {
    library.call("zmq_close", socket);
  }

  private void check(String call, long result) throws IOException {
    if ((int) result < 0) {
      throw new IOException(
          call
              + ": "
              + SharedLibrary.text(library.call("zmq_strerror", library.call("zmq_errno"))));
    }
  }
}
