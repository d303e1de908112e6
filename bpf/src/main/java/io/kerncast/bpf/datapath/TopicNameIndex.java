package io.kerncast.bpf.datapath;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.kerncast.bpf.libbpf.BpfMap;
import java.nio.ByteBuffer;
import java.util.Arrays;

/** Maps a topic's name to its slot. Short names have a map of their own, with a shorter key. */
record TopicNameIndex(BpfMap shortNames, BpfMap longNames) implements AutoCloseable {
  void put(String name, int index) {
    ByteBuffer key = key(name);
    mapFor(key).put(key, BpfMap.index(index));
  }

  void remove(String name) {
    ByteBuffer key = key(name);
    mapFor(key).remove(key);
  }

  private BpfMap mapFor(ByteBuffer key) {
    return key.capacity() == Layout.SHORT_NAME.bytes() ? shortNames : longNames;
  }

  private static ByteBuffer key(String name) {
    byte[] text = name.getBytes(UTF_8);
    CStruct struct = text.length < Layout.SHORT_NAME.bytes() ? Layout.SHORT_NAME : Layout.LONG_NAME;
    byte[] key = Arrays.copyOf(text, struct.bytes());
    Arrays.fill(key, text.length, key.length, (byte) ' ');
    return ByteBuffer.wrap(key);
  }

  @Override
  public void close() {
    shortNames.close();
    longNames.close();
  }
}
