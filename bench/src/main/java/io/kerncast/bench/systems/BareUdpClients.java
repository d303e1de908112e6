package io.kerncast.bench.systems;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.net.DatagramPacket;
import java.net.SocketTimeoutException;
import java.net.StandardProtocolFamily;
import java.net.StandardSocketOptions;
import java.nio.ByteBuffer;
import java.nio.channels.DatagramChannel;

/**
 * Publishers and subscribers that are bare UDP sockets. Kerncast, the relays and the BPF-Broker
 * paper's design all use them.
 */
public final class BareUdpClients {
  private static final long PUBLISH = ByteBuffer.wrap("PUBLISH ".getBytes(UTF_8)).getLong();
  private static final int BUFFER_BYTES = 8 << 20;
  private static final int PACKET_BYTES = 2048;

  private BareUdpClients() {}

  public static DatagramChannel open(ClientLocation location) {
    return location.open(
        () ->
            DatagramChannel.open(StandardProtocolFamily.INET)
                .setOption(StandardSocketOptions.SO_RCVBUF, BUFFER_BYTES)
                .connect(location.broker()));
  }

  static MessageSender publisher(ClientLocation location, String topic) {
    DatagramChannel channel = open(location);
    byte[] header = ("PUBLISH " + topic + " ").getBytes(UTF_8);
    ByteBuffer datagram = ByteBuffer.allocateDirect(PACKET_BYTES).put(header);
    return new MessageSender() {
      @Override
      public void send(ByteBuffer message) throws IOException {
        channel.write(datagram.clear().position(header.length).put(message).flip());
      }

      @Override
      public void close() throws IOException {
        channel.close();
      }
    };
  }

  /**
   * Repeats a request until a reply arrives, and checks that reply. The channel must be in blocking
   * mode.
   */
  static void request(DatagramChannel channel, String request, String expected) throws IOException {
    DatagramPacket reply = new DatagramPacket(new byte[PACKET_BYTES], PACKET_BYTES);
    channel.socket().setSoTimeout(1000);
    for (int tries = 1; ; tries++) {
      channel.write(UTF_8.encode(request));
      try {
        channel.socket().receive(reply);
        break;
      } catch (SocketTimeoutException e) {
        if (tries == 20) {
          throw e;
        }
      }
    }
    String answer = new String(reply.getData(), 0, reply.getLength(), UTF_8);
    if (!answer.startsWith(expected)) {
      throw new IOException("the broker says " + answer);
    }
  }

  static ReaderThreads.ReadHandler subscriber(DatagramChannel channel, MessageReceiver receiver) {
    return new ReaderThreads.ReadHandler() {
      private final ByteBuffer in = ByteBuffer.allocateDirect(PACKET_BYTES);
      private int wakeUps;

      // Drain the socket only now and then: draining ends in an empty read, a system call that the
      // TCP clients never pay for.
      @Override
      public void read() throws IOException {
        int limit = ++wakeUps % 16 == 0 ? 256 : 1;
        for (int i = 0; i < limit && channel.read(in.clear()) > 0; i++) {
          int end = in.position();
          int start = Long.BYTES;
          while (start < end && in.get(start) != ' ') {
            start++;
          }
          if (in.getLong(0) == PUBLISH) {
            receiver.onMessage(in, start + 1, end - start - 1);
          }
        }
      }
    };
  }
}
