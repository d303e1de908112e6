package io.kerncast.e2e.soak;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import io.kerncast.lab.Host;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.InetSocketAddress;
import java.net.StandardProtocolFamily;
import java.net.StandardSocketOptions;
import java.nio.ByteBuffer;
import java.nio.channels.DatagramChannel;
import java.util.function.Consumer;

/** A non-blocking UDP socket that talks to one broker. */
final class NonBlockingClient implements AutoCloseable {
  private final ByteBuffer buffer = ByteBuffer.allocate(2048);
  private final InetSocketAddress broker;
  private final DatagramChannel channel;

  NonBlockingClient(Host host, InetSocketAddress broker) {
    this.broker = broker;
    channel =
        host.call(
            () -> {
              DatagramChannel opened = DatagramChannel.open(StandardProtocolFamily.INET);
              opened.setOption(StandardSocketOptions.SO_RCVBUF, 4 << 20).configureBlocking(false);
              return opened.bind(null);
            });
  }

  void send(String datagram) {
    try {
      if (channel.send(ByteBuffer.wrap(datagram.getBytes(ISO_8859_1)), broker) == 0) {
        throw new IOException("the test's own send buffer is full");
      }
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  void drain(Consumer<String> reader) {
    try {
      while (channel.receive(buffer.clear()) != null) {
        reader.accept(new String(buffer.array(), 0, buffer.position(), ISO_8859_1));
      }
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  @Override
  public void close() {
    try {
      channel.close();
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }
}
