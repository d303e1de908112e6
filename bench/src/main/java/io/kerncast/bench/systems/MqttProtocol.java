package io.kerncast.bench.systems;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.HexFormat;
import java.util.concurrent.Semaphore;
import java.util.concurrent.ThreadLocalRandom;

/**
 * A minimal MQTT 3.1.1 client with a clean session. A subscriber counts a QoS 2 message when it
 * arrives, without waiting for PUBREL.
 */
final class MqttProtocol implements BrokerProtocol {
  private static final int CONNECT = 1;
  private static final int CONNACK = 2;
  private static final int PUBLISH = 3;
  private static final int PUBACK = 4;
  private static final int PUBREC = 5;
  private static final int PUBREL = 6;
  private static final int PUBCOMP = 7;
  private static final int SUBSCRIBE = 8;
  private static final int SUBACK = 9;
  private static final int DISCONNECT = 14;

  /**
   * The most unacknowledged messages of one publisher. Any broker can be expected to allow this
   * many.
   */
  private static final int IN_FLIGHT = 20;

  private final TcpConnection connection;
  private final int qos;
  private final Semaphore window = new Semaphore(IN_FLIGHT);
  private volatile MessageReceiver receiver = (_, _, _) -> {};
  private int lastId;

  MqttProtocol(TcpConnection connection, int qos) {
    this.connection = connection;
    this.qos = qos;
  }

  @Override
  public void writeHandshake() throws IOException {
    byte[] id =
        string("bench" + HexFormat.of().toHexDigits(ThreadLocalRandom.current().nextLong()));
    synchronized (connection) {
      // Version 4, a clean session, and a keep-alive that outlasts any trial.
      packet(CONNECT << 4, 10 + id.length)
          .put(string("MQTT"))
          .put((byte) 4)
          .put((byte) 2)
          .putShort((short) 7200)
          .put(id);
    }
  }

  @Override
  public void subscribe(String filter, MessageReceiver receiver) throws IOException {
    this.receiver = receiver;
    byte[] name = string(filter);
    synchronized (connection) {
      packet(SUBSCRIBE << 4 | 2, name.length + 3).putShort((short) 1).put(name).put((byte) qos);
    }
  }

  @Override
  public MessageSender publisher(String topic) {
    byte[] name = string(topic);
    return new MessageSender() {
      @Override
      public void send(ByteBuffer message) throws IOException {
        if (qos > 0 && !window.tryAcquire()) {
          connection.flush();
          connection.acquire(window, 1);
        }
        synchronized (connection) {
          ByteBuffer out =
              packet(PUBLISH << 4 | qos << 1, name.length + (qos > 0 ? 2 : 0) + message.limit())
                  .put(name);
          if (qos > 0) {
            lastId = lastId % 65_535 + 1;
            out.putShort((short) lastId);
          }
          out.put(message);
        }
      }

      @Override
      public void flush() throws IOException {
        connection.flush();
      }

      @Override
      public void close() throws IOException {
        try (connection) {
          connection.flush();
          connection.acquire(window, IN_FLIGHT);
          connection.beginClosing();
          synchronized (connection) {
            packet(DISCONNECT << 4, 0);
          }
        }
      }
    };
  }

  private ByteBuffer packet(int first, int bodyBytes) throws IOException {
    ByteBuffer out = connection.reserve(5 + bodyBytes).put((byte) first);
    int rest = bodyBytes;
    for (; rest > 127; rest >>= 7) {
      out.put((byte) (rest | 128));
    }
    return out.put((byte) rest);
  }

  private static byte[] string(String text) {
    byte[] bytes = text.getBytes(UTF_8);
    return ByteBuffer.allocate(2 + bytes.length).putShort((short) bytes.length).put(bytes).array();
  }

  @Override
  public int parse(ByteBuffer in, int start, int end) throws IOException {
    int body = start + 1;
    int bytes = 0;
    int shift = 0;
    do {
      if (body == end) {
        return -1;
      }
      bytes |= (in.get(body) & 127) << shift;
      shift += 7;
    } while (in.get(body++) < 0 && shift < 28);
    if (body + bytes > end) {
      return -1;
    }
    handle(in, in.get(start) & 255, body, body + bytes);
    return body + bytes;
  }

  private void handle(ByteBuffer in, int first, int body, int end) throws IOException {
    switch (first >> 4) {
      case PUBLISH -> {
        int level = first >> 1 & 3;
        int payload = body + 2 + in.getChar(body) + (level > 0 ? 2 : 0);
        receiver.onMessage(in, payload, end - payload);
        if (level > 0) {
          reply(level == 1 ? PUBACK << 4 : PUBREC << 4, in, payload - 2);
        }
      }
      case PUBREC -> reply(PUBREL << 4 | 2, in, body);
      case PUBREL -> reply(PUBCOMP << 4, in, body);
      case PUBACK, PUBCOMP -> window.release();
      case CONNACK -> expect(in.get(end - 1), 0, "the connection");
      case SUBACK -> expect(in.get(end - 1), qos, "a subscription at QoS " + qos);
      default ->
          throw new IOException("the broker sent an unexpected packet, of type " + (first >> 4));
    }
  }

  private void reply(int first, ByteBuffer in, int id) throws IOException {
    connection.reply(new byte[] {(byte) first, 2, in.get(id), in.get(id + 1)});
  }

  private void expect(byte code, int expected, String what) throws IOException {
    if (code != expected) {
      throw new IOException("the broker refuses " + what + ", with code " + (code & 255));
    }
    connection.onAcknowledgement();
  }
}
