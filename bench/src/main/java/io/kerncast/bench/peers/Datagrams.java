package io.kerncast.bench.peers;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.net.DatagramPacket;
import java.net.SocketTimeoutException;
import java.net.StandardProtocolFamily;
import java.net.StandardSocketOptions;
import java.nio.ByteBuffer;
import java.nio.channels.DatagramChannel;

/** Clients that are bare UDP sockets: the same for Kerncast, the relays and the paper's design. */
public final class Datagrams {
  private static final long PUBLISH = ByteBuffer.wrap("PUBLISH ".getBytes(UTF_8)).getLong();
  private static final int BUFFER_BYTES = 8 << 20;
  private static final int PACKET_BYTES = 2048;

  private Datagrams() {}

  public static DatagramChannel open(Site site) {
    return site.open(
        () ->
            DatagramChannel.open(StandardProtocolFamily.INET)
                .setOption(StandardSocketOptions.SO_RCVBUF, BUFFER_BYTES)
                .connect(site.broker()));
  }

  static Sender publisher(Site site, String topic) {
    DatagramChannel channel = open(site);
    byte[] header = ("PUBLISH " + topic + " ").getBytes(UTF_8);
    ByteBuffer datagram = ByteBuffer.allocateDirect(PACKET_BYTES).put(header);
    return new Sender() {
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

  /** Sends a request until it gets this answer. The channel still blocks. */
  static void ask(DatagramChannel channel, String request, String expected) throws IOException {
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

  static Readers.Source subscriber(DatagramChannel channel, Receiver receiver) {
    return new Readers.Source() {
      private final ByteBuffer in = ByteBuffer.allocateDirect(PACKET_BYTES);
      private int wakes;

      // A read that finds nothing is a call that TCP's readers never make, so it is kept rare.
      @Override
      public void read() throws IOException {
        int most = ++wakes % 16 == 0 ? 256 : 1;
        for (int i = 0; i < most && channel.read(in.clear()) > 0; i++) {
          int end = in.position();
          int start = Long.BYTES;
          while (start < end && in.get(start) != ' ') {
            start++;
          }
          if (in.getLong(0) == PUBLISH) {
            receiver.heard(in, start + 1, end - start - 1);
          }
        }
      }
    };
  }
}
