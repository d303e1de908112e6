package io.kerncast.agent.queue;

import io.kerncast.linux.UdpSender.Target;
import java.util.List;

/**
 * Copies that are owed through one socket: some of a batch's datagrams, to each of some targets. It
 * goes through all the targets with a slice of the datagrams, and then takes the next slice.
 */
final class Transmission {
  final Batch batch;
  final byte[] prefix;
  final List<Target> targets;

  /**
   * The slice runs from {@code first} up to {@code sliceEnd}, and the last one up to {@code end}.
   */
  int first;

  int sliceEnd;
  final int end;

  /** The first target that does not have the slice. */
  int next;

  /** Since when that target's copy has been refused. */
  long refusedNanos = Transmitter.NEVER;

  /** False once the kernel has refused a GSO send, as for a datagram above the MTU. */
  final boolean segmentable;

  Transmission(
      Batch batch, byte[] prefix, List<Target> targets, int first, int end, boolean segmentable) {
    this.batch = batch;
    this.prefix = prefix;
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

  /** Moves on past so many targets. */
  void advance(int count) {
    refusedNanos = Transmitter.NEVER;
    next += count;
    if (next == targets.size()) {
      next = 0;
      first = sliceEnd;
    }
  }

  /**
   * What is left, as two parts: those that do not have the slice get their datagrams one by one.
   */
  List<Transmission> withoutSegmentation() {
    return List.of(
        new Transmission(batch, prefix, targets.subList(next, targets.size()), first, end, false),
        new Transmission(batch, prefix, targets.subList(0, next), sliceEnd, end, true));
  }
}
