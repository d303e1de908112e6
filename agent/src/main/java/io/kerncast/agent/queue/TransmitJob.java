package io.kerncast.agent.queue;

import io.kerncast.linux.UdpSender.Marking;
import io.kerncast.linux.UdpSender.Target;
import java.nio.ByteBuffer;
import java.util.List;

/**
 * The copies to send through one socket: a range of a batch's datagrams, to each of a list of
 * targets. It sends one slice of the range to every target, and then moves on to the next slice.
 */
final class TransmitJob {
  /** The bytes to send, by index. */
  interface Copies {
    int bytes(int index);

    /** Writes the copies from one index up to another, back to back. */
    void write(int from, int to, ByteBuffer out);
  }

  final Copies copies;
  final Marking marking;
  final List<Target> targets;

  /**
   * The current slice runs from {@code first} up to {@code sliceEnd}. The range stops at {@code
   * end}.
   */
  int first;

  int sliceEnd;
  final int end;

  /** The index of the first target that has not been sent the slice. */
  int next;

  /** When the kernel first refused that target's copy. */
  long refusedNanos = Transmitter.NEVER;

  /** False once the kernel has refused a GSO send, as for a datagram above the MTU. */
  final boolean segmentable;

  TransmitJob(
      Copies copies,
      Marking marking,
      List<Target> targets,
      int first,
      int end,
      boolean segmentable) {
    this.copies = copies;
    this.marking = marking;
    this.targets = targets;
    this.first = first;
    this.end = end;
    this.segmentable = segmentable;
  }

  boolean isDone() {
    return first == end || targets.isEmpty();
  }

  int sliceDatagrams() {
    return sliceEnd - first;
  }

  int copiesLeft() {
    return (end - first) * targets.size() - next * sliceDatagrams();
  }

  /** Records that {@code count} more targets are done with the slice. */
  void advance(int count) {
    refusedNanos = Transmitter.NEVER;
    next += count;
    if (next == targets.size()) {
      next = 0;
      first = sliceEnd;
    }
  }

  /**
   * Splits the remaining work in two. Targets that have not been sent the slice continue without
   * GSO, and the others continue with it.
   */
  List<TransmitJob> withoutSegmentation() {
    return List.of(
        new TransmitJob(copies, marking, targets.subList(next, targets.size()), first, end, false),
        new TransmitJob(copies, marking, targets.subList(0, next), sliceEnd, end, true));
  }
}
