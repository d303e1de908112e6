package io.kerncast.agent.queue;

import io.kerncast.bpf.datapath.EgressDevice;
import io.kerncast.bpf.datapath.TransmitBudgets;
import io.kerncast.linux.Errno;
import io.kerncast.linux.RouteNetlink;
import io.kerncast.linux.SendSocket;
import io.kerncast.linux.UdpSender;
import io.kerncast.linux.UdpSender.Target;
import io.kerncast.linux.UdpSocket;
import java.util.Deque;
import java.util.LinkedHashSet;
import java.util.SequencedSet;
import java.util.function.LongPredicate;
import org.jspecify.annotations.Nullable;

/**
 * Sends through one device from one port, as fast as the device accepts copies. It never blocks.
 */
final class Transmitter implements AutoCloseable {
  /** A device that makes no progress for this long counts as stalled. */
  private static final long STALL_NANOS = 250_000_000;

  /** A stalled device is not waited for until it has refused nothing for this long. */
  private static final long STALL_RECOVERY_NANOS = 1_000_000_000;

  /** Bounds one call, so that other topics wait about a millisecond at most. */
  private static final int DATAGRAMS_PER_CALL = 1024;

  /** XDP is kept off the device while a round has more frames than this, a quarter of a ring. */
  private static final int FRAMES_BESIDE_XDP = 64;

  /** Ethernet, IPv6 and UDP. */
  private static final int HEADER_BYTES = 62;

  private static final int MAX_REFUSING_TARGETS = 64;

  static final long NEVER = Long.MAX_VALUE;

  /** Is told how many copies were sent or dropped. */
  interface SendListener {
    void onSent(int copies);

    void onDropped(int copies);
  }

  private final EgressDevice egress;
  private final SendSocket socket;
  private final UdpSender sender;
  private final TransmitWindow window;
  private final EgressFilters filters;
  private final @Nullable TransmitBudgets budgets;

  /**
   * Targets whose copies were refused for {@link #STALL_NANOS}. Their refused copies are no longer
   * retried.
   */
  private final SequencedSet<Target> refusing = new LinkedHashSet<>();

  private @Nullable LongPredicate hookCopiesDrained;
  private boolean reserved;
  private long refusedNanos = NEVER;
  private long stalledUntilNanos = System.nanoTime();
  private long usedNanos = System.nanoTime();

  Transmitter(
      EgressDevice egress, SendSocket socket, UdpSender sender, @Nullable TransmitBudgets budgets) {
    this.egress = egress;
    this.socket = socket;
    this.sender = sender;
    this.budgets = budgets;
    filters =
        new EgressFilters(
            egress,
            () -> RouteNetlink.transmitDrops(egress.device()),
            budgets == null ? (_, _) -> {} : budgets::markFiltered);
    // A datagram that waits for a neighbour's answer would hold up those for all other hosts.
    window =
        new TransmitWindow(egress.equals(EgressDevice.UNKNOWN) ? () -> 0 : socket::bytesInFlight);
  }

  /**
   * Sends part of the first job, and removes the job when it is done. Returns false if the device
   * is blocked.
   */
  boolean send(Deque<TransmitJob> jobs, SendListener listener) {
    long now = System.nanoTime();
    usedNanos = now;
    TransmitJob job = jobs.element();
    if (!job.isDone()) {
      if (now < stalledUntilNanos || window.stalledNanos(now) > STALL_NANOS) {
        checkStalled(now);
      }
      int targets = capacity(job, now);
      if (targets == 0 || !transmit(jobs, job, targets, listener, now)) {
        return false;
      }
    }
    if (job.isDone()) {
      jobs.remove(job);
    }
    return true;
  }

  private void checkStalled(long now) {
    if (!window.drain(now) && (now < stalledUntilNanos || window.stalledNanos(now) > STALL_NANOS)) {
      window.writeOff();
      stalledUntilNanos = now < stalledUntilNanos ? stalledUntilNanos : now + STALL_RECOVERY_NANOS;
    }
  }

  /**
   * How many targets can be sent the job's slice now. At the start of a slice, this also chooses
   * its size.
   */
  private int capacity(TransmitJob job, long now) {
    int each = job.copies.bytes(job.first) + HEADER_BYTES;
    if (job.next == 0) {
      // This thread may have moved to another CPU, whose backlog would overtake the last one's.
      if (egress.isPolled() && !window.drain(now)) {
        return 0;
      }
      boolean batched = job.segmentable && !egress.shaped();
      int slice = batched ? Math.min(window.limitBytes(), GsoBatch.MAX_BYTES) / each : 1;
      job.sliceEnd = job.first + Math.clamp(slice, 1, job.end - job.first);
    }
    int datagrams = job.sliceDatagrams();
    // One target at a time if the device splits batches: sendmmsg reports only the first
    // target's error, and a split batch may have been sent in part.
    int most = framesOf(job) > 1 ? 1 : DATAGRAMS_PER_CALL / datagrams;
    int targets =
        Math.min(
            window.capacity(datagrams * each, framesOf(job), now),
            Math.min(job.targets.size() - job.next, most));
    return targets > 0 && hookCopiesHaveLeft(targets * framesOf(job), now) ? targets : 0;
  }

  private int framesOf(TransmitJob job) {
    return egress.splitsBatches() ? job.sliceDatagrams() : 1;
  }

  /**
   * Whether the programs' copies have left the device, so that a round may start. A large round
   * also reserves the device, which keeps XDP off it.
   */
  private boolean hookCopiesHaveLeft(int frames, long now) {
    if (budgets == null || egress.equals(EgressDevice.UNKNOWN)) {
      return true;
    }
    boolean large = window.framesInRound() + frames > FRAMES_BESIDE_XDP;
    if (large) {
      budgets.reserve(egress.device(), now + STALL_NANOS);
    }
    if (hookCopiesDrained == null && (large ? !reserved : window.framesInRound() == 0)) {
      hookCopiesDrained = budgets.watch(egress.device());
    }
    reserved |= large;
    if (hookCopiesDrained != null && hookCopiesDrained.test(now)) {
      hookCopiesDrained = null;
    }
    return hookCopiesDrained == null;
  }

  private boolean transmit(
      Deque<TransmitJob> jobs, TransmitJob job, int targets, SendListener listener, long now) {
    int datagrams = job.sliceDatagrams();
    int size = job.copies.bytes(job.first);
    int result = -Errno.EMSGSIZE;
    if (size <= UdpSocket.MAX_DATAGRAM_BYTES) {
      job.copies.write(job.first, job.sliceEnd, sender.payload().clear());
      result =
          sender.send(
              socket.descriptor(),
              job.targets.subList(job.next, job.next + targets),
              size,
              job.marking);
    }
    if (result > 0) {
      refusedNanos = NEVER;
      if (!refusing.isEmpty()) {
        job.targets.subList(job.next, job.next + result).forEach(refusing::remove);
      }
      window.onSent(
          result * datagrams * (size + HEADER_BYTES), result * framesOf(job), System.nanoTime());
      listener.onSent(result * datagrams);
      job.advance(result);
    } else if (datagrams > 1 && isRefusalOfGso(-result)) {
      jobs.remove();
      job.withoutSegmentation().reversed().forEach(jobs::addFirst);
    } else if (isWorthRetrying(-result, job, now)) {
      return false;
    } else {
      listener.onDropped(datagrams);
      job.advance(1);
    }
    return true;
  }

  /** The datagrams exceed the path's MTU, or the device cannot finish their checksums. */
  private static boolean isRefusalOfGso(int errno) {
    return errno == Errno.EINVAL || errno == Errno.EMSGSIZE || errno == Errno.EIO;
  }

  private boolean isWorthRetrying(int errno, TransmitJob job, long now) {
    Target target = job.targets.get(job.next);
    if (errno == Errno.ENOBUFS && filters.isFiltered(target.destination(), now)) {
      return false;
    }
    // A device that splits a batch may have taken a part of it, which must not arrive twice.
    if (errno != Errno.EAGAIN && (errno != Errno.ENOBUFS || framesOf(job) > 1)) {
      return false;
    }
    if (refusing.contains(target)) {
      return false;
    }
    refusedNanos = Math.min(refusedNanos, now);
    job.refusedNanos = Math.min(job.refusedNanos, now);
    if (now - job.refusedNanos > STALL_NANOS) {
      // A filter may be refusing only this target. The device counts as stalled only if it
      // refuses the next target too.
      if (refusing.add(target) && refusing.size() > MAX_REFUSING_TARGETS) {
        refusing.removeFirst();
      }
      return false;
    }
    if (now < stalledUntilNanos || (job.refusedNanos == now && now - refusedNanos > STALL_NANOS)) {
      stalledUntilNanos = now + STALL_RECOVERY_NANOS;
      refusedNanos = NEVER;
      return false;
    }
    return true;
  }

  /** A checkpoint for {@link #hasDrained} that covers everything sent so far. */
  long checkpoint() {
    return window.rounds();
  }

  /** Whether everything sent before the checkpoint has left the device, or never will. */
  boolean hasDrained(long checkpoint, long now) {
    return window.rounds() > checkpoint
        || window.drain(now)
        || window.stalledNanos(now) > STALL_NANOS;
  }

  /** Releases the device to XDP if nothing is in flight. Returns whether XDP may use it. */
  boolean release(long now) {
    if (reserved && budgets != null && hookCopiesDrained == null && hasDrained(checkpoint(), now)) {
      budgets.reserve(egress.device(), 0);
      reserved = false;
    }
    return !reserved;
  }

  long idleNanos(long now) {
    return now - usedNanos;
  }

  @Override
  public void close() {
    socket.close();
  }
}
