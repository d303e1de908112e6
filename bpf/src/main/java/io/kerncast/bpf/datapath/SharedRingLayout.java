package io.kerncast.bpf.datapath;

import io.kerncast.linux.SocketAddresses;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.Set;

/** Encodes the structs that the shared rings' writers read. LayoutTest checks them through BTF. */
@SuppressWarnings("EnumOrdinal") // the enums follow those of layout.h
final class SharedRingLayout {
  static final CStruct TARGET = new CStruct("ring_target");
  private static final int READERS = TARGET.add("readers", 16);
  private static final int SLEEPERS = TARGET.add("sleepers", 16);
  private static final int RING = TARGET.add("ring", 4);
  private static final int COUNT = TARGET.add("count", 2);
  private static final int FRAMING = TARGET.add("framing", 1);
  private static final int ROLE = TARGET.add("role", 1);

  static final CStruct HEADER = new CStruct("record_header");

  static {
    HEADER.add("end", 8);
    HEADER.add("readers", 16);
  }

  static final int PAYLOAD_BYTES = HEADER.add("payload_bytes", 2);
  static final int STRIDE = HEADER.add("stride", 2);
  static final int GAP = HEADER.add("gap", 1);
  static final int MESSAGES = HEADER.add("messages", 1);
  static final int FLAGS = HEADER.add("flags", 1);
  static final int LABEL_BYTES = HEADER.add("label_bytes", 1);
  static final int RECORD_FORWARD = 1;
  static final int RECORD_STREAM = 2;

  static final CStruct WRITE = new CStruct("ring_write");

  static {
    WRITE.add("record", HEADER.bytes() + 128);
  }

  static final int WRITE_TARGET = WRITE.add("target", TARGET.bytes());

  static {
    WRITE.add("start", 8);
  }

  static final CStruct COUNTERS = new CStruct("ring_counters");
  static final int COPIES = COUNTERS.add("copies", 8);
  static final int BLOCKED = COUNTERS.add("blocked", 8);

  static final List<CStruct> ALL = List.of(TARGET, HEADER, WRITE, COUNTERS);

  private SharedRingLayout() {}

  static ByteBuffer encode(RingTarget target) {
    ByteBuffer entry = SocketAddresses.struct(TARGET.bytes());
    putSlots(entry, READERS, target.readers());
    putSlots(entry, SLEEPERS, target.sleepers());
    return entry
        .putInt(RING, target.ring().index())
        .putShort(COUNT, (short) target.readers().size())
        .put(FRAMING, (byte) target.framing().ordinal())
        .put(ROLE, (byte) target.role().ordinal());
  }

  private static void putSlots(ByteBuffer entry, int offset, Set<Integer> slots) {
    for (int slot : slots) {
      int at = offset + slot / Long.SIZE * Long.BYTES;
      entry.putLong(at, entry.getLong(at) | 1L << slot);
    }
  }
}
