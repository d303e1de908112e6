package io.kerncast.bpf.datapath;

import io.kerncast.bpf.libbpf.BpfMap;
import io.kerncast.bpf.libbpf.BpfObject;
import io.kerncast.bpf.libbpf.BpfProgram;
import java.lang.foreign.Arena;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;

/** Writes the agent's publishes into shared rings, by running a program. Not thread-safe. */
public final class SharedRingWriter implements AutoCloseable {
  private static final int MAX_PAYLOAD_BYTES = 65_535;

  /** Messages that become one record. All but the last have the same size. */
  public interface Messages {
    int count();

    int firstBytes();

    /** The topic's name or channel. */
    byte[] label(Framing framing);

    boolean areForwarded();

    boolean belongToStream();

    /** Writes them back to back. */
    void writeTo(ByteBuffer payload);
  }

  private final Arena arena = Arena.ofShared();
  private final BpfProgram program;
  private final ByteBuffer staged;
  private final ByteBuffer payload;

  public SharedRingWriter(SharedRingMaps maps) {
    try (BpfObject object = new BpfObject("shared_ring_writer.bpf.o")) {
      maps.maps().forEach(map -> object.reuse(map.name(), map));
      object.load();
      program = object.program("kerncast_write");
      int headBytes = SharedRingLayout.WRITE.bytes();
      try (BpfMap staging = object.map("staging")) {
        staged =
            staging
                .descriptor()
                .map(headBytes + MAX_PAYLOAD_BYTES, arena)
                .asByteBuffer()
                .order(ByteOrder.nativeOrder());
      }
      payload = staged.slice(headBytes, MAX_PAYLOAD_BYTES);
    }
  }

  /** Returns false if the ring is blocked. Its readers are then told what they have missed. */
  public boolean write(RingTarget target, Messages messages) {
    messages.writeTo(payload.clear());
    byte[] label = messages.label(target.framing());
    int flags =
        (messages.areForwarded() ? SharedRingLayout.RECORD_FORWARD : 0)
            | (messages.belongToStream() ? SharedRingLayout.RECORD_STREAM : 0);
    staged
        .putShort(SharedRingLayout.PAYLOAD_BYTES, (short) payload.position())
        .putShort(SharedRingLayout.STRIDE, (short) messages.firstBytes())
        .put(SharedRingLayout.GAP, (byte) 0)
        .put(SharedRingLayout.MESSAGES, (byte) messages.count())
        .put(SharedRingLayout.FLAGS, (byte) flags)
        .put(SharedRingLayout.LABEL_BYTES, (byte) label.length)
        // The label's padding must not show the end of another topic's name.
        .putLong(SharedRingLayout.HEADER.bytes() + ((label.length - 1) & -Long.BYTES), 0)
        .put(SharedRingLayout.HEADER.bytes(), label)
        .put(
            SharedRingLayout.WRITE_TARGET,
            SharedRingLayout.encode(target),
            0,
            SharedRingLayout.TARGET.bytes());
    return program.run() != 0;
  }

  @Override
  public void close() {
    program.close();
    arena.close();
  }
}
