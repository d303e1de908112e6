package io.kerncast.lab.mqtt;

import static io.kerncast.lab.LabException.require;

import io.kerncast.lab.LabException;
import java.io.BufferedInputStream;
import java.io.DataInputStream;
import java.io.IOException;
import java.net.Socket;
import java.nio.ByteBuffer;
import java.util.HexFormat;
import java.util.List;

/**
 * A raw MQTT client that sends only what it is told to. Packets other than PUBLISH are read as hex:
 * the first byte, a space, and the bytes after the length.
 */
public final class MqttSocket implements AutoCloseable {
  /** What {@link #read} gives once the edge has closed the connection. */
  public static final String END = "end";

  private static final int TIMEOUT_MILLIS = 30_000;

  private final Socket socket;
  private final DataInputStream in;
  private int version = Connect.V311;
  private int firstByte;

  public MqttSocket(Socket socket) throws IOException {
    this.socket = socket;
    socket.setSoTimeout(TIMEOUT_MILLIS);
    socket.setTcpNoDelay(true);
    in = new DataInputStream(new BufferedInputStream(socket.getInputStream(), 2048));
  }

  public MqttSocket send(byte[] bytes) {
    try {
      socket.getOutputStream().write(bytes);
      return this;
    } catch (IOException e) {
      throw new LabException(e);
    }
  }

  public MqttSocket send(String hex) {
    return send(new PacketBuilder().hex(hex).bytes());
  }

  public MqttSocket send(Connect connect) {
    version = connect.version;
    return send(connect.packet());
  }

  public MqttSocket send(Publish publish) {
    return send(publish.packet(version));
  }

  /** Sends them in one write. */
  public MqttSocket send(List<Publish> publishes) {
    PacketBuilder all = new PacketBuilder();
    publishes.forEach(each -> all.raw(each.packet(version)));
    return send(all.bytes());
  }

  private byte[] readBody() {
    try {
      firstByte = in.read();
      int length = 0;
      for (int shift = 0, digit = firstByte < 0 ? 0 : -1; digit < 0; shift += 7) {
        digit = in.readByte();
        length |= (digit & 0x7F) << shift;
      }
      byte[] body = new byte[length];
      in.readFully(body);
      return body;
    } catch (IOException e) {
      throw new LabException(e);
    }
  }

  private String describe(byte[] body) {
    HexFormat hex = HexFormat.of();
    return firstByte < 0 ? END : (hex.toHexDigits((byte) firstByte) + " " + hex.formatHex(body));
  }

  public String read() {
    return describe(readBody());
  }

  /** Fails unless the next packet starts like this. */
  public MqttSocket expect(String start) {
    String next = read();
    require(next.startsWith(start), "expected " + start + " but got " + next);
    return this;
  }

  /** The next packet, which must be a PUBLISH. It is not acknowledged. */
  public Publish peek() {
    byte[] body = readBody();
    if (firstByte >> 4 != 3) {
      throw new LabException("expected PUBLISH but got " + describe(body));
    }
    return Publish.parse(firstByte, ByteBuffer.wrap(body), version);
  }

  /**
   * Reads the next PUBLISH and completes its QoS handshake. No other packet may arrive in between.
   */
  public Publish take() {
    Publish next = peek();
    int id = next.packetId();
    if (next.qos() == 1) {
      step(0x40, id);
    } else if (next.qos() == 2) {
      step(0x50, id).expectStep(0x62, id).step(0x70, id);
    }
    return next;
  }

  /** Sends PUBACK, PUBREC, PUBREL or PUBCOMP. */
  public MqttSocket step(int type, int packetId) {
    return send(new PacketBuilder().twoBytes(packetId).packet(type));
  }

  /** Fails unless the next packet is this acknowledgement, without an error code. */
  public MqttSocket expectStep(int type, int packetId) {
    String next = read();
    String wanted = "%02x %04x".formatted(type, packetId);
    require(next.equals(wanted), "expected " + wanted + " but got " + next);
    return this;
  }

  /** Publishes, and completes the handshake of the message's QoS. */
  public MqttSocket publish(Publish publish) {
    int id = publish.packetId();
    send(publish);
    return switch (publish.qos()) {
      case 1 -> expectStep(0x40, id);
      case 2 -> expectStep(0x50, id).step(0x62, id).expectStep(0x70, id);
      default -> this;
    };
  }

  public MqttSocket publish(String topic, String payload, int qos) {
    return publish(Publish.of(topic, payload, qos));
  }

  /** Sends a SUBSCRIBE. The options' lowest two bits are the QoS. */
  public MqttSocket ask(String filter, int options, String properties) {
    return send(numbered(properties).text(filter).oneByte(options).packet(0x82));
  }

  /** Subscribes, and fails unless the requested QoS is granted. */
  public MqttSocket subscribe(String filter, int options) {
    return ask(filter, options, "").expect(subAck(options & 3));
  }

  public String subAck(int code) {
    return "90 0001%s%02x".formatted(version == Connect.V5 ? "00" : "", code);
  }

  /** Returns the UNSUBACK. */
  public String unsubscribe(String filter) {
    return send(numbered("").text(filter).packet(0xA2)).read();
  }

  private PacketBuilder numbered(String properties) {
    PacketBuilder start = new PacketBuilder().twoBytes(1);
    return version == Connect.V5 ? start.counted(new PacketBuilder().hex(properties)) : start;
  }

  /** Fails if the edge has sent anything that has not been read. */
  public MqttSocket expectNothing() {
    return send("c0 00").expect("d0 ");
  }

  public boolean hasInput() {
    try {
      return in.available() > 0;
    } catch (IOException e) {
      throw new LabException(e);
    }
  }

  public void endOutput() {
    try {
      socket.shutdownOutput();
    } catch (IOException e) {
      throw new LabException(e);
    }
  }

  /** Sends DISCONNECT, and waits for the edge to close the connection. */
  public void disconnect() {
    send("e0 00").expect(END).close();
  }

  @Override
  public void close() {
    try {
      socket.close();
    } catch (IOException e) {
      throw new LabException(e);
    }
  }
}
