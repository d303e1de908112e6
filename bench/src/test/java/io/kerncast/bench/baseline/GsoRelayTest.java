package io.kerncast.bench.baseline;

import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.linux.BatchReader;
import io.kerncast.linux.PlainSocket;
import java.io.IOException;
import java.net.DatagramPacket;
import java.net.DatagramSocket;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import org.junit.jupiter.api.Test;

class GsoRelayTest {
  private static final InetAddress LOOPBACK = InetAddress.ofLiteral("127.0.0.1");

  private static InetSocketAddress freeAddress() throws IOException {
    try (DatagramSocket probe = new DatagramSocket(0, LOOPBACK)) {
      return new InetSocketAddress(LOOPBACK, probe.getLocalPort());
    }
  }

  @Test
  void joinsRunsOfOneLengthAndKeepsEveryDatagramInOrder() throws IOException {
    List<byte[]> sent = new ArrayList<>();
    for (int[] run : new int[][] {{50, 1400}, {3, 20}, {1, 21}, {2, 0}, {2, 20}}) {
      for (int i = 0; i < run[0]; i++) {
        byte[] datagram = new byte[run[1]];
        Arrays.fill(datagram, (byte) sent.size());
        sent.add(datagram);
      }
    }
    InetSocketAddress groAddress = freeAddress();
    try (PlainSocket gro = new PlainSocket(groAddress, List.of());
        DatagramSocket plain = new DatagramSocket(0, LOOPBACK)) {
      gro.enableGro();
      plain.setSoTimeout(10_000);
      InetSocketAddress relayAddress = freeAddress();
      var targets = List.of(groAddress, (InetSocketAddress) plain.getLocalSocketAddress());
      try (PlainSocket socket = new PlainSocket(relayAddress, targets)) {
        GsoRelay relay = new GsoRelay(socket);
        for (byte[] datagram : sent) {
          plain.send(new DatagramPacket(datagram, datagram.length, relayAddress));
        }
        assertThat(relay.forward(true)).isTrue();
        while (relay.forward(true)) {
          // Loopback may hand the datagrams over late.
        }
      }
      for (byte[] datagram : sent) {
        DatagramPacket packet = new DatagramPacket(new byte[2048], 2048);
        plain.receive(packet);
        assertThat(Arrays.copyOf(packet.getData(), packet.getLength())).isEqualTo(datagram);
      }
      assertThat(new BatchReader().read(gro, BatchReader.MAX_MESSAGES, true))
          .as("messages at a socket with UDP_GRO")
          .isBetween(7, sent.size() / 2);
    }
  }
}
