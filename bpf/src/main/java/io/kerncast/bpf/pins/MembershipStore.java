package io.kerncast.bpf.pins;

import io.kerncast.bpf.libbpf.BpfMap;
import io.kerncast.linux.SocketAddresses;
import java.net.InetAddress;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Keeps the pods' multicast memberships in a pinned map, so that a new agent goes on serving them
 * before the pods have answered its first query. No program reads it. Numbers are big-endian.
 *
 * <pre>
 * key    0 the index of the pod's device | 4 address length (4 or 16) | 8 group, padded with zeros | 24
 * value  0 zero | 1
 * </pre>
 */
public final class MembershipStore implements AutoCloseable {
  public static final int CAPACITY = 65_536;

  private static final String NAME = "memberships";
  private static final int ADDRESS_BYTES = 4;
  private static final int GROUP = 8;
  private static final int KEY_BYTES = 24;

  public record Key(int device, InetAddress group) {}

  private final Pins pins;
  private @Nullable BpfMap map;

  /** Without pins it keeps nothing. The map is made for the first membership. */
  public MembershipStore(Pins pins) {
    this.pins = pins;
    map = pins.openMap(Pins.Directory.LAYOUT, NAME).orElse(null);
  }

  public List<Key> keys() {
    List<Key> keys = new ArrayList<>();
    if (map != null) {
      map.forEach(KEY_BYTES, 1, (key, _) -> keys.add(decode(key.order(ByteOrder.BIG_ENDIAN))));
    }
    return keys;
  }

  public void add(Key key) {
    if (pins instanceof Pins.None) {
      return;
    }
    if (map == null) {
      map =
          pins.openOrPin(
              Pins.Directory.LAYOUT, NAME, () -> BpfMap.createHash(NAME, KEY_BYTES, 1, CAPACITY));
    }
    map.put(encode(key), ByteBuffer.allocate(1));
  }

  public void remove(Key key) {
    if (map != null) {
      map.remove(encode(key));
    }
  }

  private static ByteBuffer encode(Key key) {
    byte[] group = key.group().getAddress();
    return ByteBuffer.allocate(KEY_BYTES).putInt(key.device()).putInt(group.length).put(group);
  }

  private static Key decode(ByteBuffer key) {
    return new Key(
        key.getInt(0), SocketAddresses.address(key.slice(GROUP, key.getInt(ADDRESS_BYTES))));
  }

  @Override
  public void close() {
    if (map != null) {
      map.close();
    }
  }
}
