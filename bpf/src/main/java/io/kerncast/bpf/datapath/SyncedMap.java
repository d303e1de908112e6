package io.kerncast.bpf.datapath;

import io.kerncast.bpf.libbpf.BpfMap;
import java.nio.ByteBuffer;
import java.util.HashMap;
import java.util.Map;
import java.util.Set;
import java.util.function.Function;

/** A small BPF map whose contents are always replaced as a whole. Only differences are written. */
final class SyncedMap<K, V> implements AutoCloseable {
  private final BpfMap map;
  private final Function<K, ByteBuffer> keyEncoder;
  private final Function<V, ByteBuffer> valueEncoder;
  private final Map<K, V> present = new HashMap<>();

  SyncedMap(BpfMap map, Function<K, ByteBuffer> keyEncoder, Function<V, ByteBuffer> valueEncoder) {
    this.map = map;
    this.keyEncoder = keyEncoder;
    this.valueEncoder = valueEncoder;
  }

  static <K> SyncedMap<K, Boolean> ofFlags(BpfMap map, Function<K, ByteBuffer> keyEncoder) {
    return new SyncedMap<>(
        map, keyEncoder, flag -> ByteBuffer.wrap(new byte[] {(byte) (flag ? 1 : 0)}));
  }

  /** Adds before it removes, so that an address that both versions cover is never missing. */
  void replace(Map<K, V> wanted) {
    wanted.forEach(
        (key, value) -> {
          if (!value.equals(present.get(key))) {
            map.put(keyEncoder.apply(key), valueEncoder.apply(value));
            present.put(key, value);
          }
        });
    for (K key : Set.copyOf(present.keySet())) {
      if (!wanted.containsKey(key)) {
        map.remove(keyEncoder.apply(key));
        present.remove(key);
      }
    }
  }

  @Override
  public void close() {
    map.close();
  }
}
