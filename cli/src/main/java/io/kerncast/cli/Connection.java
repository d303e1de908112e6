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
import java.util.function.Function;

/** Asks a broker one thing at a time, with errors that name the broker. */
final class Connection implements AutoCloseable {
  static final Duration GIVE_UP_AFTER = Duration.ofSeconds(5);

  private static final Duration RETRY_AFTER = Duration.ofMillis(500);

  private final InetSocketAddress broker;
  private final DatagramSocket socket = new DatagramSocket();
  private final byte[] buffer = new byte[65_536];

  Connection(InetSocketAddress broker) throws IOException {
    this.broker = broker;
    try {
      socket.connect(broker);
      socket.setSoTimeout((int) RETRY_AFTER.toMillis());
    } catch (SocketException e) {
      throw new IOException("cannot reach " + Endpoints.format(broker) + ": " + e.getMessage(), e);
    }
  }

  /** Repeats the request until {@code answer} finds something in a reply. */
  <T> T ask(Request request, Function<Reply, Optional<T>> answer) throws IOException {
    byte[] bytes = request.encode();
    for (long i = GIVE_UP_AFTER.dividedBy(RETRY_AFTER); i > 0; i--) {
      try {
        socket.send(new DatagramPacket(bytes, bytes.length));
        while (true) {
          Optional<T> found = receive().flatMap(answer);
          if (found.isPresent()) {
            return found.get();
          }
        }
      } catch (SocketTimeoutException lost) {
        // Ask again.
      } catch (PortUnreachableException e) {
        throw new IOException("no broker is listening at " + Endpoints.format(broker), e);
      }
    }
    throw silence(broker);
  }

  private Optional<Reply> receive() throws IOException {
    DatagramPacket packet = new DatagramPacket(buffer, buffer.length);
    socket.receive(packet);
    Optional<Reply> reply = Reply.decode(ByteBuffer.wrap(buffer, 0, packet.getLength()));
    if (reply.orElse(null) instanceof Reply.Failure(String code, String cause)) {
      throw new IOException(printable("the broker refuses (" + code + "): " + cause));
    }
    return reply;
  }

  /** What came from the network must not steer the terminal. */
  static String printable(String text) {
    return text.replaceAll("\\p{Cc}", "?");
  }

  static IOException silence(InetSocketAddress broker) {
    return new IOException(
        "no answer from "
            + Endpoints.format(broker)
            + " in "
            + GIVE_UP_AFTER.toSeconds()
            + " s; check the address, and that the broker's access.sources covers this host");
  }

  @Override
  public void close() {
    socket.close();
  }
}
