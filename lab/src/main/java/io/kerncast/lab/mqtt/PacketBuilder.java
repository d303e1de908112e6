package io.kerncast.lab.mqtt;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.ByteArrayOutputStream;
import java.util.HexFormat;

/** Builds an MQTT packet, valid or not. */
public final class PacketBuilder {
  private final ByteArrayOutputStream bytes = new ByteArrayOutputStream();

  public PacketBuilder oneByte(int value) {
    bytes.write(value);
    return this;
  }

  public PacketBuilder twoBytes(int value) {
    return oneByte(value >> 8).oneByte(value);
  }

  public PacketBuilder raw(byte[] value) {
    bytes.writeBytes(value);
    return this;
  }

  /** Spaces between the digits are ignored. */
  public PacketBuilder hex(String digits) {
    return raw(HexFormat.of().parseHex(digits.replace(" ", "")));
  }

  public PacketBuilder text(String value) {
    byte[] encoded = value.getBytes(UTF_8);
    return twoBytes(encoded.length).raw(encoded);
  }

  /** Appends another builder's bytes, preceded by their length as a Variable Byte Integer. */
  public PacketBuilder counted(PacketBuilder others) {
    int rest = others.bytes.size();
    for (; rest > 0x7F; rest >>= 7) {
      oneByte(rest | 0x80);
    }
    return oneByte(rest).raw(others.bytes());
  }

  /** Returns the bytes as a whole packet, with a fixed header. */
  public byte[] packet(int firstByte) {
    return new PacketBuilder().oneByte(firstByte).counted(this).bytes();
  }

  public byte[] bytes() {
    return bytes.toByteArray();
  }
}
