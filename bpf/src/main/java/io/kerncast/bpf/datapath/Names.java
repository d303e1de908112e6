package io.kerncast.bpf.datapath;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.kerncast.bpf.libbpf.BpfMap;
import java.nio.ByteBuffer;
import java.util.Arrays;

/** From a topic's name to its index. Short names have a map of their own, with a shorter key. */
record Names(BpfMap shortNames, BpfMap longNames) implements AutoCloseable {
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
    Struct struct = text.length < Layout.SHORT_NAME.bytes() ? Layout.SHORT_NAME : Layout.NAME;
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
