package io.kerncast.client;

import io.kerncast.client.net.Endpoints;
import io.kerncast.client.net.Numbers;
import io.kerncast.client.udp.ClientSocket;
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

/** Opens one of a client's UDP sockets, sends on it without blocking, and reports its errors. */
final class UdpTransport implements AutoCloseable {
  /**
   * Small enough that the socket fills before a veth's ring of 256 slots, which drops silently.
   * Linux doubles the value, which then holds about two full GSO batches after segmentation. That
   * leaves space in the ring for a second publisher.
   */
  private static final int SEND_BUFFER_BYTES = 96 << 10;

  private final ClientSocket socket;
  private final String peer;
  private final Consumer<IOException> onError;

  private interface Setup {
    void apply(ClientSocket socket) throws IOException;
  }

  private UdpTransport(ClientSocket socket, String peer, Consumer<IOException> onError) {
    this.socket = socket;
    this.peer = peer;
    this.onError = onError;
  }

  private static ClientSocket open(
      ClientBuilder settings, InetSocketAddress address, String failure, Setup setup)
      throws IOException {
    try {
      ClientSocket socket = settings.sockets.open(address.getAddress());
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

  static UdpTransport connect(ClientBuilder settings, Consumer<IOException> onError)
      throws IOException {
    InetSocketAddress broker = settings.broker;
    if (broker.isUnresolved()) {
      throw new UnknownHostException("cannot find the broker's host " + broker.getHostString());
    }
    String peer = Endpoints.format(broker);
    return new UdpTransport(
        open(settings, broker, "cannot reach " + peer, socket -> socket.connect(broker)),
        peer,
        onError);
  }

  static UdpTransport listen(ClientBuilder settings, Consumer<IOException> onError)
      throws IOException {
    int port = settings.listenPort.orElseThrow();
    String peer = "UDP port " + port;
    InetSocketAddress wildcard = new InetSocketAddress(port);
    return new UdpTransport(
        open(settings, wildcard, "cannot listen on " + peer, socket -> socket.bind(port)),
        peer,
        onError);
  }

  /** For the {@link EventLoop}, which does all reading. */
  ClientSocket socket() {
    return socket;
  }

  boolean isOpen() {
    return socket.isOpen();
  }

  /** The size that the kernel has granted, which may be less than was requested. */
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
      return device == null ? ceiling : Numbers.clamp(device.getMTU(), 576, ceiling);
    } catch (IOException unknown) {
      return ceiling;
    }
  }

  /** The buffer that is cheapest to send from. */
  ByteBuffer sendBuffer() {
    return socket.sendBuffer();
  }

  /** Returns false if the socket's buffer is full. */
  boolean send(ByteBuffer datagram) throws IOException {
    return send(datagram, datagram.remaining());
  }

  private boolean send(ByteBuffer datagrams, int segmentBytes) throws IOException {
    try {
      return socket.send(datagrams, segmentBytes);
    } catch (IOException error) {
      // The error may be the ICMP reply to an earlier datagram. It fails the next call on the
      // socket, which then sends nothing, so the send is tried again.
      report(error);
    }
    try {
      return socket.send(datagrams, segmentBytes);
    } catch (PortUnreachableException causedByAnotherThread) {
      return false;
    }
  }

  /**
   * Sends datagrams of one length, of which the last may be shorter: as a GSO batch if the socket
   * can, and otherwise one by one. On an error, the affected datagrams are dropped and the error is
   * reported.
   *
   * @return false if the socket's buffer is full. The position is then at the first unsent
   *     datagram.
   */
  boolean sendGsoBatch(ByteBuffer datagrams, int segmentBytes) {
    int end = datagrams.limit();
    while (datagrams.hasRemaining()) {
      boolean whole = socket.canSegment();
      int next = whole ? end : Math.min(end, datagrams.position() + segmentBytes);
      boolean done = sendOrReport(datagrams.limit(next), segmentBytes);
      datagrams.limit(end);
      if (done) {
        datagrams.position(next);
      } else if (whole == socket.canSegment()) {
        return false;
      }
    }
    return true;
  }

  /** Drops the datagram if it cannot be sent. This suits requests, which are retried anyway. */
  void sendOrReport(ByteBuffer datagram) {
    var unused = sendOrReport(datagram, datagram.remaining());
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

  /**
   * Sends each request once, slowly enough for the broker's socket. If an UNSUBSCRIBE is lost, its
   * lease expires later.
   */
  void sendAll(List<Request> requests) {
    for (int i = 0; i < requests.size(); i++) {
      send(requests.get(i));
      if (i % 32 == 31) {
        LockSupport.parkNanos(1_000_000);
      }
    }
  }

  void report(IOException error) {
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
