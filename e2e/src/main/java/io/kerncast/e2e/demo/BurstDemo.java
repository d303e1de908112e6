package io.kerncast.e2e.demo;

import static java.nio.charset.StandardCharsets.US_ASCII;

import io.kerncast.lab.Agent;
import io.kerncast.lab.Host;
import io.kerncast.lab.Lab;
import io.kerncast.lab.LabException;
import io.kerncast.linux.PlainSocket;
import java.io.IOException;
import java.net.DatagramPacket;
import java.net.DatagramSocket;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Collectors;
import java.util.stream.IntStream;

/** Sends a burst with many more copies than a ring holds, and checks that each one arrives. */
final class BurstDemo {
  private static final String TOPIC = "market/ticks";
  private static final int SUBSCRIBERS = 32;

  /**
   * So many fit a subscriber's socket with Linux's default limit, even if it is read only later.
   */
  private static final int PUBLISHES = 256;

  private static final int PER_SEND = 64;

  private BurstDemo() {}

  static void play(Host publisher, List<Host> hosts, String brokerAddress) {
    System.out.printf(
        "%nA burst of %d publishes to %d plain UDP sockets:%n", PUBLISHES, SUBSCRIBERS);
    var broker = new InetSocketAddress(InetAddress.ofLiteral(brokerAddress), Agent.DEFAULT_PORT);
    try (Lab lab = new Lab()) {
      List<DatagramSocket> subscribers = new ArrayList<>();
      for (int i = 0; i < SUBSCRIBERS; i++) {
        subscribers.add(lab.own(hosts.get(i % hosts.size()).call(() -> subscribe(broker))));
      }
      send(
          lab.own(
              publisher.call(
                  () ->
                      new PlainSocket(
                          new InetSocketAddress(InetAddress.ofLiteral("0.0.0.0"), 0),
                          List.of(broker)))));
      for (DatagramSocket subscriber : subscribers) {
        for (int i = 0; i < PUBLISHES; i++) {
          expect(subscriber, publish(i));
        }
      }
      System.out.printf("all %d copies arrived, in order%n", SUBSCRIBERS * PUBLISHES);
    } catch (IOException e) {
      throw new LabException("a copy of the burst did not arrive: " + e.getMessage());
    }
  }

  private static DatagramSocket subscribe(InetSocketAddress broker) throws IOException {
    DatagramSocket socket = new DatagramSocket();
    socket.setReceiveBufferSize(1 << 20);
    socket.setSoTimeout(10_000);
    byte[] request = ("SUBSCRIBE " + TOPIC).getBytes(US_ASCII);
    socket.send(new DatagramPacket(request, request.length, broker));
    expect(socket, "SUBACK " + TOPIC);
    return socket;
  }

  /** With UDP_SEGMENT, so that the datagrams reach the broker back to back. */
  private static void send(PlainSocket publisher) {
    publisher.holdBurst(publish(0).getBytes(US_ASCII), PER_SEND);
    for (int first = 0; first < PUBLISHES; first += PER_SEND) {
      publisher.hold(
          IntStream.range(first, first + PER_SEND)
              .mapToObj(BurstDemo::publish)
              .collect(Collectors.joining())
              .getBytes(US_ASCII));
      publisher.sendToAll();
    }
  }

  private static String publish(int number) {
    return "PUBLISH " + TOPIC + " " + (1000 + number);
  }

  private static void expect(DatagramSocket socket, String expected) throws IOException {
    DatagramPacket packet = new DatagramPacket(new byte[256], 256);
    socket.receive(packet);
    String got = new String(packet.getData(), 0, packet.getLength(), US_ASCII);
    LabException.require(got.equals(expected), "a subscriber got " + got + ", not " + expected);
  }
}
