package io.kerncast.bench.baseline;

import static java.lang.foreign.ValueLayout.JAVA_INT;
import static java.lang.foreign.ValueLayout.JAVA_LONG;

import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;

/**
 * Binds libnng, and sets its queues to their maximum length. NNG turns Nagle's algorithm off by
 * itself.
 */
public final class Nng extends MessagingLibrary {
  private static final int QUEUE = 8192;

  private final SharedLibrary.Function send = library.function("nng_send");
  private final SharedLibrary.Function receive = library.function("nng_recvmsg");
  private final SharedLibrary.Function length = library.function("nng_msg_len");
  private final SharedLibrary.Function body = library.function("nng_msg_body");
  private final SharedLibrary.Function free = library.function("nng_msg_free");

  public Nng() {
    super("libnng.so.1");
  }

  @Override
  public long bind(String url) throws IOException {
    int socket = open("nng_pub0_open");
    call("nng_socket_set_int", socket, "send-buffer", QUEUE);
    call("nng_listen", socket, url, 0, 0);
    return socket;
  }

  @Override
  public long connect(String url) throws IOException {
    int socket = open("nng_sub0_open");
    call("nng_socket_set", socket, "sub:subscribe", "", 0);
    call("nng_socket_set_int", socket, "recv-buffer", QUEUE);
    call("nng_socket_set_size", socket, "recv-size-max", 0);
    call("nng_socket_set_ms", socket, "recv-timeout", RECEIVE_TIMEOUT_MILLIS);
    call("nng_dial", socket, url, 0, 0);
    return socket;
  }

  private int open(String function) throws IOException {
    try (Arena arena = Arena.ofConfined()) {
      MemorySegment socket = arena.allocate(JAVA_INT);
      call(function, socket);
      return socket.get(JAVA_INT, 0);
    }
  }

  @Override
  void send(long socket, long address, int bytes) throws IOException {
    check("nng_send", send.call(socket, address, bytes, 0, 0));
  }

  @Override
  int receive(long socket, MemorySegment start) {
    if ((int) receive.call(socket, start.address(), 0, 0, 0) != 0) {
      return -1;
    }
    long message = start.get(JAVA_LONG, 0);
    long bytes = length.call(message, 0, 0, 0, 0);
    start.copyFrom(
        MemorySegment.ofAddress(body.call(message, 0, 0, 0, 0))
            .reinterpret(Math.min(bytes, start.byteSize())));
    free.call(message, 0, 0, 0, 0);
    return (int) bytes;
  }

  @Override
  public void close(long socket) {
    library.call("nng_close", socket);
  }

  private void call(String function, Object... arguments) throws IOException {
    check(function, library.call(function, arguments));
  }

  private void check(String call, long result) throws IOException {
    if ((int) result != 0) {
      throw new IOException(call + ": " + SharedLibrary.text(library.call("nng_strerror", result)));
    }
  }
}
