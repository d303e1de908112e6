package io.kerncast.client;

import io.kerncast.client.net.Endpoints;
import io.kerncast.client.udp.UdpSocket;
import io.kerncast.client.wire.Request;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.net.NetworkInterface;
import java.net.PortUnreachableException;
import java.net.UnknownHostException;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.concurrent.locks.LockSupport;
import java.util.function.Consumer;

/**
 * A UDP socket whose sends never block, and the thread that reads it and keeps its owner's time.
 */
final class Link implements AutoCloseable {
  static final long NEVER = Long.MAX_VALUE;

  private static final long ORIGIN_NANOS = System.nanoTime();

  private static final int READS_BETWEEN_WORK = 64;

  /**
   * Small enough that the socket fills before a veth's ring of 256 slots, which drops silently.
   * Linux doubles the value, which then holds about two full GSO batches after segmentation. That
   * leaves room in the ring for a second publisher.
   */
  private static final int SEND_BUFFER_BYTES = 96 << 10;

  private static final long MILLI = 1_000_000;
  private static final long BLOCKING_RECEIVE_NANOS = UdpSocket.BLOCKING_RECEIVE_MILLIS * MILLI;

  interface Owner extends UdpSocket.Receiver {
    /** Does what is due, and returns when more will be. {@code caughtUp}: nothing is unread. */
    long work(boolean caughtUp);

    /** How long to leave the socket alone, now that it is empty. */
    default long restNanos() {
      return 0;
    }

    /** Whether {@link #wakeBy} may take some tens of milliseconds, which makes reading cheaper. */
    default boolean toleratesLateWakeUps() {
      return false;
    }
  }

  private final UdpSocket socket;
  private final String peer;
  private final Consumer<IOException> onError;
  private volatile long sleepsUntil;

  private interface Setup {
    void apply(UdpSocket socket) throws IOException;
  }

  private Link(UdpSocket socket, String peer, Consumer<IOException> onError) {
    this.socket = socket;
    this.peer = peer;
    this.onError = onError;
  }

  private static UdpSocket open(
      ClientBuilder settings, InetSocketAddress address, String failure, Setup setup)
      throws IOException {
    try {
      UdpSocket socket = settings.sockets.open(address.getAddress());
      try {
        socket.requestBuffers(settings.socketBufferBytes, SEND_BUFFER_BYTES);
        setup.apply(socket);
        return socket;
      } catch (IOException e) {
        socket.close();
        throw e;
      }
    } catch (IOException e) {
      throw new IOException(failure + ": " + e.getMessage(), e);
    }
  }

  static Link to(ClientBuilder settings, Consumer<IOException> onError) throws IOException {
    InetSocketAddress broker = settings.broker;
    if (broker.isUnresolved()) {
      throw new UnknownHostException("cannot find the broker's host " + broker.getHostString());
    }
    String peer = Endpoints.format(broker);
    return new Link(
        open(settings, broker, "cannot reach " + peer, socket -> socket.connect(broker)),
        peer,
        onError);
  }

  static Link listening(ClientBuilder settings, Consumer<IOException> onError) throws IOException {
    int port = settings.listenPort.orElseThrow();
    String peer = "UDP port " + port;
    InetSocketAddress wildcard = new InetSocketAddress(port);
    return new Link(
        open(settings, wildcard, "cannot listen on " + peer, socket -> socket.bind(port)),
        peer,
        onError);
  }

  /** The library's clock, which is never negative. */
  static long now() {
    return System.nanoTime() - ORIGIN_NANOS;
  }

  boolean isOpen() {
    return socket.isOpen();
  }

  /** What the kernel has granted. */
  int receiveBufferBytes() throws IOException {
    return socket.receiveBufferBytes();
  }

  String peer() {
    return peer;
  }

  /** The MTU of the device that has this socket's address, if that is below the ceiling. */
  int mtu(int ceiling) {
    try {
      var device = NetworkInterface.getByInetAddress(socket.localAddress());
      return device == null ? ceiling : Math.clamp(device.getMTU(), 576, ceiling);
    } catch (IOException unknown) {
      return ceiling;
    }
  }

  void start(String name, Owner owner, Problems problems) {
    Thread.ofPlatform().name(name).daemon().start(new EventLoop(owner, problems));
  }

  private final class EventLoop implements Runnable, UdpSocket.Receiver {
    private final Owner owner;
    private final Problems problems;
    private int reads;
    private long firstReadNanos;
    private long lastReadNanos = -BLOCKING_RECEIVE_NANOS;
    private boolean blockNext;

    EventLoop(Owner owner, Problems problems) {
      this.owner = owner;
      this.problems = problems;
    }

    @Override
    public void run() {
      while (socket.isOpen()) {
        try {
          runOnce();
        } catch (IOException e) {
          report(e);
        } catch (RuntimeException | Error thrown) {
          survive(thrown);
        }
      }
    }

    private void runOnce() throws IOException {
      boolean block = blockNext;
      blockNext = false;
      reads = 0;
      boolean caughtUp = socket.receive(this, block);
      while (!caughtUp && reads < READS_BETWEEN_WORK) {
        caughtUp = socket.receive(this, false);
      }
      // The socket was empty before the owner took the datagrams, which may have been long ago.
      caughtUp &= reads == 0 || now() - firstReadNanos < MILLI;
      // From here on, the owner may miss a change, so every change must wake the thread.
      sleepsUntil = NEVER;
      long due = owner.work(caughtUp);
      sleepsUntil = due;
      long now = now();
      boolean frequent = reads > 0 && now - lastReadNanos < BLOCKING_RECEIVE_NANOS;
      lastReadNanos = reads > 0 ? now : lastReadNanos;
      if (caughtUp && due > now) {
        sleep(due - now, frequent);
      }
      if (!blockNext) {
        sleepsUntil = 0;
      }
    }

    /** While datagrams are frequent, one blocking receive does the work of a poll and a read. */
    private void sleep(long nanos, boolean frequent) throws IOException {
      // A handler may have left the flag set, and the thread would then never sleep.
      var _ = Thread.interrupted();
      long restNanos = owner.restNanos();
      if (restNanos > 0) {
        LockSupport.parkNanos(Math.min(nanos, restNanos));
      } else if (frequent && nanos > 2 * BLOCKING_RECEIVE_NANOS && owner.toleratesLateWakeUps()) {
        blockNext = true;
      } else {
        socket.await((int) Math.min(Math.ceilDiv(nanos, MILLI), Integer.MAX_VALUE));
      }
    }

    @Override
    public void received(ByteBuffer bytes, int start, int end) {
      if (reads++ == 0) {
        firstReadNanos = now();
      }
      try {
        owner.received(bytes, start, end);
      } catch (RuntimeException | Error thrown) {
        survive(thrown);
      }
    }

    /** As on a full heap. Without this thread the client would be deaf, and could not close. */
    private void survive(Throwable thrown) {
      problems.reportThrown(Thread.currentThread().getName(), thrown);
      LockSupport.parkNanos(MILLI);
    }
  }

  /** Has the owner's work done by that time. */
  void wakeBy(long dueNanos) {
    if (dueNanos < sleepsUntil) {
      sleepsUntil = 0;
      socket.wakeUp();
    }
  }

  /** The buffer that is cheapest to send from. */
  ByteBuffer sendBuffer() {
    return socket.sendBuffer();
  }

  /** False if the socket's buffer is full. */
  boolean send(ByteBuffer datagram) throws IOException {
    return send(datagram, datagram.remaining());
  }

  private boolean send(ByteBuffer datagrams, int segmentBytes) throws IOException {
    try {
      return socket.send(datagrams, segmentBytes);
    } catch (IOException perhapsOfAnEarlierOne) {
      // An ICMP error fails the next call on the socket, and that call has sent nothing.
      report(perhapsOfAnEarlierOne);
    }
    try {
      return socket.send(datagrams, segmentBytes);
    } catch (PortUnreachableException ofAnotherThreads) {
      return false;
    }
  }

  /**
   * Sends datagrams of one length, of which the last may be shorter: as a GSO batch if the socket
   * can, and otherwise one by one. An error is reported, and costs its datagrams.
   *
   * @return false if the socket's buffer is full. The position is then at the first unsent one.
   */
  boolean sendRun(ByteBuffer run, int segmentBytes) {
    int end = run.limit();
    while (run.hasRemaining()) {
      boolean whole = socket.canSegment();
      int next = whole ? end : Math.min(end, run.position() + segmentBytes);
      boolean done = sendOrReport(run.limit(next), segmentBytes);
      run.limit(end);
      if (done) {
        run.position(next);
      } else if (whole == socket.canSegment()) {
        return false;
      }
    }
    return true;
  }

  /** For what is sent again anyway. */
  void sendOrReport(ByteBuffer datagram) {
    var _ = sendOrReport(datagram, datagram.remaining());
  }

  private boolean sendOrReport(ByteBuffer datagrams, int segmentBytes) {
    try {
      return send(datagrams, segmentBytes);
    } catch (IOException reported) {
      return true;
    }
  }

  void send(Request request) {
    sendOrReport(ByteBuffer.wrap(request.encode()));
  }

  /** Sends each once, slowly enough for the broker's socket. A lease ends what is lost. */
  void sendAll(List<Request> requests) {
    for (int i = 0; i < requests.size(); i++) {
      send(requests.get(i));
      if (i % 32 == 31) {
        LockSupport.parkNanos(1_000_000);
      }
    }
  }

  private void report(IOException error) {
    if (socket.isOpen()) {
      onError.accept(
          error instanceof PortUnreachableException
              ? new PortUnreachableException("no broker is listening at " + peer)
              : new IOException("cannot reach " + peer + ": " + error.getMessage(), error));
    }
  }

  @Override
  public void close() throws IOException {
    socket.close();
  }
}
