package io.kerncast.bpf.datapath;

import io.kerncast.bpf.libbpf.BpfMap;
import java.nio.ByteBuffer;
import java.util.HashMap;
import java.util.Map;
import java.util.Set;
import java.util.function.Function;

/** A small BPF map from keys to booleans, whose contents are always replaced as a whole. */
final class FlagMap<K> implements AutoCloseable {
  private final BpfMap map;
  private final Function<K, ByteBuffer> encoder;
  private final Map<K, Boolean> present = new HashMap<>();

  FlagMap(BpfMap map, Function<K, ByteBuffer> encoder) {
    this.map = map;
    this.encoder = encoder;
  }

  /** Adds before it removes, so that an address that both versions cover is never missing. */
  void replace(Map<K, Boolean> wanted) {
    wanted.forEach(
        (key, flag) -> {
          if (!flag.equals(present.get(key))) {
            map.put(encoder.apply(key), ByteBuffer.wrap(new byte[] {(byte) (flag ? 1 : 0)}));
            present.put(key, flag);
          }
        });
    for (K key : Set.copyOf(present.keySet())) {
      if (!wanted.containsKey(key)) {
        map.remove(encoder.apply(key));
        present.remove(key);
      }
    }
  }

  @Override
  public void close() {
    map.close();
  }
}
