package io.kerncast.bpf.datapath;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.kerncast.bpf.libbpf.BpfMap;
import java.nio.ByteBuffer;
import java.util.Arrays;

/** Maps a topic's name, or its multicast group, to its slot. Short names have a shorter key. */
record TopicNameIndex(BpfMap shortNames, BpfMap longNames, BpfMap scopedGroups)
    implements AutoCloseable {
  void put(TopicEntry topic, int index) {
    ByteBuffer key = key(topic);
    mapFor(topic, key).put(key, BpfMap.index(index));
  }

  void remove(TopicEntry topic) {
    ByteBuffer key = key(topic);
    mapFor(topic, key).remove(key);
  }

  private BpfMap mapFor(TopicEntry topic, ByteBuffer key) {
    if (topic.group() != null) {
      return scopedGroups;
    }
    return key.capacity() == Layout.SHORT_NAME.bytes() ? shortNames : longNames;
  }

  private static ByteBuffer key(TopicEntry topic) {
    return topic.group() != null ? MulticastLayout.scopedGroup(topic.group()) : key(topic.name());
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
    scopedGroups.close();
  }
}
