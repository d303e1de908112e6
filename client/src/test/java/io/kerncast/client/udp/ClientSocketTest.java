package io.kerncast.client.udp;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.kerncast.client.udp.linux.LinuxSocket;
import java.io.IOException;
import java.net.BindException;
import java.net.DatagramSocket;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.nio.ByteBuffer;
import java.nio.channels.ClosedChannelException;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.concurrent.FutureTask;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

@EnabledOnOs(OS.LINUX)
@Timeout(60)
class ClientSocketTest {
  private static final InetAddress LOOPBACK = InetAddress.getLoopbackAddress();
  private static final InetAddress WILDCARD = new InetSocketAddress(0).getAddress();

  private final List<ByteBuffer> received = new ArrayList<>();

  static Stream<ClientSocket.Factory> factories() {
    return Stream.of(LinuxSocket::new, _ -> new NioSocket());
  }

  private static int freePort() throws IOException {
    try (DatagramSocket probe = new DatagramSocket()) {
      return probe.getLocalPort();
    }
  }

  private void keep(ByteBuffer bytes, int start, int end) {
    received.add(ByteBuffer.allocate(end - start).put(bytes.slice(start, end - start)).flip());
  }

  @Test
  void aBatchIsSentInOneCallAndReadInOne() throws IOException {
    assertThat(LinuxSocket.isAvailable()).isTrue();
    try (ClientSocket in = new LinuxSocket(WILDCARD);
        ClientSocket out = new LinuxSocket(LOOPBACK)) {
      int port = freePort();
      in.bind(port);
      out.connect(new InetSocketAddress(LOOPBACK, port));
      byte[] bytes = new byte[63_500];
      new Random(1).nextBytes(bytes);
      assertThat(out.send(out.sendBuffer().put(bytes).flip(), 1000)).isTrue();
      in.await(10_000);
      assertThat(in.receive(this::keep, false)).isTrue();
      assertThat(received).hasSize(64);
      for (int i = 0; i < 64; i++) {
        assertThat(received.get(i))
            .isEqualTo(ByteBuffer.wrap(bytes, i * 1000, i < 63 ? 1000 : 500));
      }
    }
  }

  @ParameterizedTest
  @MethodSource("factories")
  void aSocketKnowsItsAddressAndBufferAndNamesATakenPort(ClientSocket.Factory factory)
      throws IOException {
    try (DatagramSocket taken = new DatagramSocket();
        ClientSocket socket = factory.open(LOOPBACK)) {
      socket.requestBuffers(100_000, 100_000);
      assertThat(socket.receiveBufferBytes()).isEqualTo(100_000);
      assertThatThrownBy(() -> socket.bind(taken.getLocalPort())).isInstanceOf(BindException.class);
      socket.connect(new InetSocketAddress(LOOPBACK, taken.getLocalPort()));
      assertThat(socket.localAddress()).isEqualTo(LOOPBACK);
    }
  }

  @ParameterizedTest
  @MethodSource("factories")
  void wakingAndClosingEndAWait(ClientSocket.Factory factory) throws Exception {
    ClientSocket socket = factory.open(LOOPBACK);
    socket.wakeUp();
    socket.await(Integer.MAX_VALUE);
    FutureTask<Void> reader =
        new FutureTask<>(
            () -> {
              while (true) {
                socket.await(Integer.MAX_VALUE);
              }
            });
    Thread.ofPlatform().daemon().start(reader);
    socket.close();
    assertThatThrownBy(reader::get).hasCauseInstanceOf(ClosedChannelException.class);
    assertThatThrownBy(() -> socket.send(ByteBuffer.allocate(1), 1))
        .isInstanceOf(ClosedChannelException.class);
  }
}
