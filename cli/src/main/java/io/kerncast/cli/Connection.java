package io.kerncast.cli;

import io.kerncast.client.net.Endpoints;
import io.kerncast.client.wire.Reply;
import io.kerncast.client.wire.Request;
import java.io.IOException;
import java.net.DatagramPacket;
import java.net.DatagramSocket;
import java.net.InetSocketAddress;
import java.net.PortUnreachableException;
import java.net.SocketException;
import java.net.SocketTimeoutException;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.Optional;

/** A UDP socket whose errors name the broker. */
final class Connection implements AutoCloseable {
  static final Duration RETRY_AFTER = Duration.ofMillis(500);
  static final Duration GIVE_UP_AFTER = Duration.ofSeconds(5);

  private static final int RECEIVE_BUFFER_BYTES = 8 << 20;

  private final DatagramSocket socket;
  private final String name;
  private final byte[] buffer = new byte[65_536];

  private Connection(DatagramSocket socket, String name) throws IOException {
    this.socket = socket;
    this.name = name;
    socket.setReceiveBufferSize(RECEIVE_BUFFER_BYTES);
  }

  static Connection to(InetSocketAddress broker) throws IOException {
    DatagramSocket socket = new DatagramSocket();
    try {
      socket.connect(broker);
    } catch (SocketException e) {
      throw new IOException("cannot reach " + Endpoints.format(broker) + ": " + e.getMessage(), e);
    }
    return new Connection(socket, Endpoints.format(broker));
  }

  /** Receives from any broker, and sends nothing. */
  static Connection listening(int port) throws IOException {
    try {
      return new Connection(new DatagramSocket(port), "any address");
    } catch (SocketException | IllegalArgumentException e) {
      throw new IOException("cannot listen on UDP port " + port + ": " + e.getMessage(), e);
    }
  }

  void send(Request request) throws IOException {
    byte[] bytes = request.encode();
    try {
      socket.send(new DatagramPacket(bytes, bytes.length));
    } catch (PortUnreachableException e) {
      throw closed();
    }
  }

  /** Empty if nothing comes in time. The bytes are overwritten by the next call. */
  Optional<ByteBuffer> receive(Duration timeout) throws IOException {
    DatagramPacket packet = new DatagramPacket(buffer, buffer.length);
    socket.setSoTimeout(Math.clamp(timeout.toMillis(), 1, Integer.MAX_VALUE));
    try {
      socket.receive(packet);
      return Optional.of(ByteBuffer.wrap(buffer, 0, packet.getLength()));
    } catch (SocketTimeoutException e) {
      return Optional.empty();
    } catch (PortUnreachableException e) {
      throw closed();
    }
  }

  /** The reply that the datagram is, if any; throws if that is an ERROR. */
  static Optional<Reply> reply(ByteBuffer datagram) throws IOException {
    Optional<Reply> reply = Reply.resembles(datagram) ? Reply.decode(datagram) : Optional.empty();
    if (reply.orElse(null) instanceof Reply.Failure(String code, String cause)) {
      throw new IOException(printable("the broker refuses (" + code + "): " + cause));
    }
    return reply;
  }

  /** What came from the network must not steer the terminal. */
  static String printable(String text) {
    return text.replaceAll("\\p{Cc}", "?");
  }

  IOException silence() {
    return new IOException(
        "no answer from "
            + name
            + " in "
            + GIVE_UP_AFTER.toSeconds()
            + " s; check the address, and that the broker's access.sources covers this host");
  }

  private PortUnreachableException closed() {
    return new PortUnreachableException("no broker is listening at " + name);
  }

  @Override
  public void close() {
    socket.close();
  }
}
