package io.kerncast.e2e.virtio;

import static java.nio.charset.StandardCharsets.US_ASCII;

import java.nio.ByteBuffer;

/**
 * Consecutive publishes to one topic. Each datagram ends with the burst's ID and its own sequence
 * number, so a late copy from an earlier burst is never taken for one of this burst.
 */
record Burst(String topic, int id, int publishes, int datagramBytes) {
  byte[] datagram(int sequence) {
    ByteBuffer datagram = ByteBuffer.allocate(datagramBytes);
    datagram.put(("PUBLISH " + topic + " ").getBytes(US_ASCII));
    while (datagram.remaining() > 2 * Integer.BYTES) {
      datagram.put((byte) (datagram.position() + sequence));
    }
    return datagram.putInt(id).putInt(sequence).array();
  }

  /** The sequence number that a datagram of this burst's size claims. */
  int sequenceOf(byte[] datagram) {
    return ByteBuffer.wrap(datagram).getInt(datagramBytes - Integer.BYTES);
  }

  String encode() {
    return topic + " " + id + " " + publishes + " " + datagramBytes;
  }

  static Burst decode(String text) {
    String[] words = text.split(" ", -1);
    return new Burst(
        words[0],
        Integer.parseInt(words[1]),
        Integer.parseInt(words[2]),
        Integer.parseInt(words[3]));
  }
}
