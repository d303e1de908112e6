package io.kerncast.bench.baseline;

import java.io.IOException;
import java.lang.foreign.MemorySegment;

/**
 * Binds libnanomsg. Its PUB socket has no queue, so it drops messages for a subscriber whose
 * previous send is still in progress.
 */
public final class Nanomsg extends MessagingLibrary {
  private static final int AF_SP = 1;
  private static final int PUB = 32;
  private static final int SUB = 33;
  private static final int SUB_SUBSCRIBE = 1;
  private static final int SOL_SOCKET = 0;
  private static final int SNDBUF = 2;
  private static final int RCVBUF = 3;
  private static final int RCVTIMEO = 5;
  private static final int RCVMAXSIZE = 16;
  private static final int TCP = -3;
  private static final int TCP_NODELAY = 1;
  private static final int BUFFER_BYTES = 8 << 20;

  private final SharedLibrary.Function send = library.function("nn_send");
  private final SharedLibrary.Function receive = library.function("nn_recv");

  public Nanomsg() {
    super("libnanomsg.so.5");
  }

  @Override
  public long bind(String url) throws IOException {
    int socket = open(PUB);
    check("nn_bind", library.call("nn_bind", socket, url));
    return socket;
  }

  @Override
  public long connect(String url) throws IOException {
    int socket = open(SUB);
    check("nn_setsockopt", library.call("nn_setsockopt", socket, SUB, SUB_SUBSCRIBE, "", 0));
    check("nn_connect", library.call("nn_connect", socket, url));
    return socket;
  }

  private int open(int protocol) throws IOException {
    int socket = check("nn_socket", library.call("nn_socket", AF_SP, protocol));
    set(socket, SOL_SOCKET, SNDBUF, BUFFER_BYTES);
    set(socket, SOL_SOCKET, RCVBUF, BUFFER_BYTES);
    set(socket, SOL_SOCKET, RCVTIMEO, RECEIVE_TIMEOUT_MILLIS);
    set(socket, SOL_SOCKET, RCVMAXSIZE, -1);
    set(socket, TCP, TCP_NODELAY, 1);
    return socket;
  }

  private void set(int socket, int level, int option, int value) throws IOException {
    check("nn_setsockopt", library.setInt("nn_setsockopt", value, socket, level, option));
  }

  @Override
  void send(long socket, long address, int bytes) throws IOException {
    check("nn_send", send.call(socket, address, bytes, 0, 0));
  }

  @Override
  int receive(long socket, MemorySegment start) {
    return (int) receive.call(socket, start.address(), start.byteSize(), 0, 0);
  }

  @Override
  public void close(long socket) {
    library.call("nn_close", socket);
  }

  private int check(String call, long result) throws IOException {
    if ((int) result < 0) {
      throw new IOException(
          call + ": " + SharedLibrary.text(library.call("nn_strerror", library.call("nn_errno"))));
    }
    return (int) result;
  }
}
