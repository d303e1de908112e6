package io.kerncast.bpf.pins;

import io.kerncast.bpf.libbpf.BpfMap;
import java.net.InetSocketAddress;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.ArrayList;
import java.util.HexFormat;
import java.util.List;

/**
 * Keeps the readers' slots in a pinned map, so that the next agent goes on writing their rings. It
 * is stored data, and must stay readable. Numbers are big-endian.
 *
 * <pre>
 * key    0 the doorbell's id | 4
 * value  0 the ring's id | 4 the slot | 5 active | 6 sleeps (each flag is 0 or 1) | 7 zero
 *        | 8 the reader, as an endpoint of {@link SubscriptionStore} | 28 zeros
 *        | 32 the SHA-256 of the ring's permissions | 64
 * </pre>
 */
public final class ReaderStore implements AutoCloseable {
  public static final int CAPACITY = 4096;

  private static final String NAME = "readers";
  private static final int SLOT = 4;
  private static final int ACTIVE = 5;
  private static final int SLEEPS = 6;
  private static final int READER = 8;
  private static final int PERMISSIONS = 32;
  private static final int VALUE_BYTES = 64;

  /** One reader's slot in one ring. {@code permissions} is a digest in hexadecimal. */
  public record Entry(
      int id,
      int ringId,
      int slot,
      boolean active,
      boolean sleeps,
      InetSocketAddress reader,
      String permissions) {}

  private final BpfMap map;

  public ReaderStore(Pins pins) {
    map =
        pins.openOrPin(
            Pins.Directory.SHARED_MEMORY,
            NAME,
            () -> BpfMap.createHash(NAME, Integer.BYTES, VALUE_BYTES, CAPACITY));
  }

  /** Whether an earlier agent has offered a ring. */
  public static boolean isPinned(Pins pins) {
    return pins.has(Pins.Directory.SHARED_MEMORY, NAME);
  }

  public List<Entry> entries() {
    List<Entry> entries = new ArrayList<>();
    map.forEach(Integer.BYTES, VALUE_BYTES, (key, value) -> entries.add(decode(key, value)));
    return entries;
  }

  public void put(Entry entry) {
    ByteBuffer value =
        SubscriptionStore.putEndpoint(ByteBuffer.allocate(VALUE_BYTES), READER, entry.reader())
            .putInt(0, entry.ringId())
            .put(SLOT, (byte) entry.slot())
            .put(ACTIVE, (byte) (entry.active() ? 1 : 0))
            .put(SLEEPS, (byte) (entry.sleeps() ? 1 : 0))
            .put(PERMISSIONS, HexFormat.of().parseHex(entry.permissions()));
    map.put(key(entry.id()), value);
  }

  public void remove(int id) {
    map.remove(key(id));
  }

  private static ByteBuffer key(int id) {
    return ByteBuffer.allocate(Integer.BYTES).putInt(0, id);
  }

  private static Entry decode(ByteBuffer key, ByteBuffer value) {
    byte[] permissions = new byte[VALUE_BYTES - PERMISSIONS];
    value.order(ByteOrder.BIG_ENDIAN).get(PERMISSIONS, permissions);
    return new Entry(
        key.order(ByteOrder.BIG_ENDIAN).getInt(0),
        value.getInt(0),
        value.get(SLOT),
        value.get(ACTIVE) != 0,
        value.get(SLEEPS) != 0,
        SubscriptionStore.endpoint(value, READER),
        HexFormat.of().formatHex(permissions));
  }

  @Override
  public void close() {
    map.close();
  }
}
