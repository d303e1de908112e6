package io.kerncast.client.udp;

import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.StandardSocketOptions;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.channels.ClosedChannelException;
import java.nio.channels.ClosedSelectorException;
import java.nio.channels.DatagramChannel;
import java.nio.channels.SelectionKey;
import java.nio.channels.Selector;
import org.jspecify.annotations.Nullable;

/** The portable socket: it works on every platform, with one system call for each datagram. */
public final class NioSocket implements ClientSocket {
  private final DatagramChannel channel;
  private final Selector selector;

  /** Empty until the first read, which a publisher makes on only one of its sockets. */
  private ByteBuffer in = ByteBuffer.allocate(0);

  private ByteBuffer view = in;
  private @Nullable ByteBuffer sendBuffer;
  private boolean connected;

  public NioSocket() throws IOException {
    channel = DatagramChannel.open();
    try {
      channel.configureBlocking(false);
      selector = Selector.open();
    } catch (IOException e) {
      channel.close();
      throw e;
    }
    channel.register(selector, SelectionKey.OP_READ);
  }

  @Override
  public void requestBuffers(int receiveBytes, int sendBytes) throws IOException {
    channel.setOption(StandardSocketOptions.SO_RCVBUF, receiveBytes);
    channel.setOption(StandardSocketOptions.SO_SNDBUF, sendBytes);
  }

  @Override
  public int receiveBufferBytes() throws IOException {
    return channel.getOption(StandardSocketOptions.SO_RCVBUF);
  }

  @Override
  public void connect(InetSocketAddress peer) throws IOException {
    channel.connect(peer);
    connected = true;
  }

  @Override
  public void bind(int port) throws IOException {
    channel.bind(new InetSocketAddress(port));
  }

  @Override
  public InetAddress localAddress() {
    return channel.socket().getLocalAddress();
  }

  @Override
  public boolean receive(Receiver receiver, boolean block) throws IOException {
    if (block) {
      await(BLOCKING_RECEIVE_MILLIS);
    }
    if (in.capacity() == 0) {
      in = ByteBuffer.allocateDirect(65_536);
      view = in.asReadOnlyBuffer();
    }
    in.clear();
    if (connected ? channel.read(in) == 0 : channel.receive(in) == null) {
      return true;
    }
    receiver.onDatagram(view.clear().order(ByteOrder.BIG_ENDIAN), 0, in.position());
    return false;
  }

  @Override
  public void await(int millis) throws IOException {
    try {
      selector.select(unused -> {}, millis);
    } catch (ClosedSelectorException closed) {
      throw new ClosedChannelException();
    }
  }

  @Override
  public void wakeUp() {
    selector.wakeup();
  }

  @Override
  public synchronized ByteBuffer sendBuffer() {
    if (sendBuffer == null) {
      sendBuffer = ByteBuffer.allocateDirect(MAX_DATAGRAM_BYTES);
    }
    return sendBuffer;
  }

  @Override
  public boolean canSegment() {
    return false;
  }

  @Override
  public boolean send(ByteBuffer datagram, int segmentBytes) throws IOException {
    int start = datagram.position();
    boolean sent = channel.write(datagram) > 0;
    datagram.position(start);
    return sent;
  }

  @Override
  public boolean isOpen() {
    return channel.isOpen();
  }

  @Override
  public void close() throws IOException {
    try (selector) {
      channel.close();
    }
  }
}
