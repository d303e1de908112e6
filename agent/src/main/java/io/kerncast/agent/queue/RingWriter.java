package io.kerncast.agent.queue;

import io.kerncast.bpf.datapath.RingTarget;
import io.kerncast.bpf.datapath.SharedRingWriter;

/** Writes a queued batch into a shared ring. */
public interface RingWriter {
  /** Returns false if the messages are lost to the ring's readers. */
  boolean write(RingTarget target, SharedRingWriter.Messages messages);
}
