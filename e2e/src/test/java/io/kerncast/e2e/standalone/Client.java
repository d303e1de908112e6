package io.kerncast.e2e.standalone;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.bench.lab.Lab;
import io.kerncast.client.net.Endpoints;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.DatagramPacket;
import java.net.DatagramSocket;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.SocketTimeoutException;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;

/** A bare UDP socket that talks to one broker. Datagrams are strings of one char per byte. */
final class Client implements AutoCloseable {
  private static final int PATIENCE_MILLIS = 10_000 * Lab.SLOWDOWN;

  private final DatagramSocket socket;
  private final InetSocketAddress broker;
  private final byte[] buffer = new byte[65_536];

  Client(Station station, InetSocketAddress local, InetSocketAddress broker) {
    this.broker = broker;
    socket =
        station
            .host()
            .call(
                () -> {
                  DatagramSocket opened = new DatagramSocket(local);
                  opened.setReceiveBufferSize(4 << 20);
                  return opened;
                });
  }

  Client(Station station, Station broker, Station.Ip ip) {
    this(
        station,
        new InetSocketAddress(InetAddress.ofLiteral(station.address(ip)), 0),
        broker.brokerPort(ip));
  }

  InetSocketAddress local() {
    return (InetSocketAddress) socket.getLocalSocketAddress();
  }

  /** As a Subscriber's {@code address}. */
  String address() {
    return Endpoints.format(local());
  }

  void send(String datagram) {
    sendTo(broker, datagram);
  }

  void sendTo(InetSocketAddress to, String datagram) {
    try {
      socket.send(new DatagramPacket(datagram.getBytes(ISO_8859_1), datagram.length(), to));
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  /** The next datagram, which must be from the broker's address and port. */
  Optional<String> poll(int millis) {
    return poll(millis, broker);
  }

  private Optional<String> poll(int millis, InetSocketAddress from) {
    DatagramPacket packet = new DatagramPacket(buffer, buffer.length);
    try {
      socket.setSoTimeout(millis);
      socket.receive(packet);
    } catch (SocketTimeoutException e) {
      return Optional.empty();
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
    if (from != null && !from.equals(packet.getSocketAddress())) {
      throw new AssertionError("the source is " + packet.getSocketAddress() + ", not " + from);
    }
    return Optional.of(new String(buffer, 0, packet.getLength(), ISO_8859_1));
  }

  String receive() {
    return receiveFrom(broker);
  }

  String receiveFrom(InetSocketAddress from) {
    return poll(PATIENCE_MILLIS, from)
        .orElseThrow(() -> new AssertionError(address() + " got nothing"));
  }

  String ask(String request) {
    send(request);
    return receive();
  }

  Client subscribe(String topic) {
    assertThat(ask("SUBSCRIBE " + topic)).isEqualTo("SUBACK " + topic);
    return this;
  }

  /** Exactly these come next, and no more is waiting. */
  void expect(String... datagrams) {
    for (String datagram : datagrams) {
      assertThat(receive()).as(address()).isEqualTo(datagram);
    }
    assertThat(poll(1)).as(address() + " got more").isEmpty();
  }

  /** These come next. It is quick enough for many. */
  void expectNext(List<String> datagrams) {
    for (String expected : datagrams) {
      String next = receive();
      if (!next.equals(expected)) {
        throw new AssertionError(address() + " got " + next + " in place of " + expected);
      }
    }
  }

  /** All that comes until the network has been quiet for a moment. */
  List<String> drain(int quietMillis) {
    return drain(quietMillis, broker);
  }

  /** The same, from any node. */
  List<String> drainAny(int quietMillis) {
    return drain(quietMillis, null);
  }

  private List<String> drain(int quietMillis, InetSocketAddress from) {
    List<String> all = new ArrayList<>();
    for (var next = poll(quietMillis, from); next.isPresent(); next = poll(quietMillis, from)) {
      all.add(next.get());
    }
    return all;
  }

  /** The topic's row in the broker's list, as "subscribers path peers"; empty if it has none. */
  String row(String topic) {
    return ask("TOPICS pad=" + "-".repeat(1400))
        .lines()
        .filter(line -> line.startsWith(topic + " "))
        .map(line -> line.substring(topic.length() + 1))
        .findFirst()
        .orElse("");
  }

  @Override
  public void close() {
    socket.close();
  }
}
