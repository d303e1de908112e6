package io.kerncast.agent.queue;

import io.kerncast.bpf.datapath.EgressDevice;
import io.kerncast.bpf.datapath.TransmitBudgets;
import io.kerncast.linux.Errno;
import io.kerncast.linux.SendSocket;
import io.kerncast.linux.UdpSender;
import io.kerncast.linux.UdpSender.Target;
import io.kerncast.linux.UdpSocket;
import java.util.Deque;
import java.util.LinkedHashSet;
import java.util.SequencedSet;
import java.util.function.LongPredicate;
import org.jspecify.annotations.Nullable;

/** Sends by one device and from one port, as fast as the device takes it. It never blocks. */
final class Transmitter implements AutoCloseable {
  /** A device that takes nothing for so long is taken for dead. */
  private static final long STALL_NANOS = 250_000_000;

  /** A dead device is not waited for until it has refused nothing for so long. */
  private static final long DEAD_NANOS = 1_000_000_000;

  /** Bounds one call, so that other topics wait about a millisecond at most. */
  private static final int DATAGRAMS_PER_CALL = 1024;

  /** XDP is kept off the device while a round has more frames than this, a quarter of a ring. */
  private static final int FRAMES_BESIDE_XDP = 64;

  /** Ethernet, IPv6 and UDP. */
  private static final int HEADER_BYTES = 62;

  private static final int MAX_REFUSING_TARGETS = 64;

  static final long NEVER = Long.MAX_VALUE;

  /** Hears what has become of the copies. */
  interface Outcome {
    void sent(int copies);

    void dropped(int copies);
  }

  private final EgressDevice egress;
  private final SendSocket socket;
  private final UdpSender sender;
  private final SendWindow window;
  private final @Nullable TransmitBudgets budgets;

  /** Targets whose copies were refused for {@link #STALL_NANOS}, and are no longer sent again. */
  private final SequencedSet<Target> refusing = new LinkedHashSet<>();

  private @Nullable LongPredicate hookCopiesLeft;
  private boolean reserved;
  private long refusedNanos = NEVER;
  private long deadUntilNanos = System.nanoTime();
  private long usedNanos = System.nanoTime();

  Transmitter(
      EgressDevice egress, SendSocket socket, UdpSender sender, @Nullable TransmitBudgets budgets) {
    this.egress = egress;
    this.socket = socket;
    this.sender = sender;
    this.budgets = budgets;
    // A datagram that waits for a neighbour's answer would hold up those for all other hosts.
    window = new SendWindow(egress.equals(EgressDevice.UNKNOWN) ? () -> 0 : socket::bytesInFlight);
  }

  /** Sends some of the first transmission, and removes it when done. False if it has to wait. */
  boolean send(Deque<Transmission> owed, Outcome outcome) {
    long now = System.nanoTime();
    usedNanos = now;
    Transmission job = owed.element();
    if (!job.isDone()) {
      if (now < deadUntilNanos || window.stalledNanos(now) > STALL_NANOS) {
        checkDead(now);
      }
      int targets = room(job, now);
      if (targets == 0 || !transmit(owed, job, targets, outcome, now)) {
        return false;
      }
    }
    if (job.isDone()) {
      owed.remove(job);
    }
    return true;
  }

  private void checkDead(long now) {
    if (!window.drain(now) && (now < deadUntilNanos || window.stalledNanos(now) > STALL_NANOS)) {
      window.writeOff();
      deadUntilNanos = now < deadUntilNanos ? deadUntilNanos : now + DEAD_NANOS;
    }
  }

  /**
   * How many targets can have the transmission's slice now. It chooses the slice if that is new.
   */
  private int room(Transmission job, long now) {
    int each = job.batch.copyBytes(job.prefix, job.first) + HEADER_BYTES;
    if (job.next == 0) {
      // This thread may have moved to another CPU, whose backlog would overtake the last one's.
      if (egress.isPolled() && !window.drain(now)) {
        return 0;
      }
      int slice = job.segmentable ? Math.min(window.limitBytes(), Batch.MAX_BYTES) / each : 1;
      job.sliceEnd = job.first + Math.clamp(slice, 1, job.end - job.first);
    }
    int datagrams = job.sliceDatagrams();
    // sendmmsg hides the error of any target but its first, and a split batch may have left in
    // part.
    int most = framesOf(job) > 1 ? 1 : DATAGRAMS_PER_CALL / datagrams;
    int targets =
        Math.min(
            window.room(datagrams * each, framesOf(job), now),
            Math.min(job.targets.size() - job.next, most));
    return targets > 0 && isClearOfHooks(targets * framesOf(job), now) ? targets : 0;
  }

  private int framesOf(Transmission job) {
    return egress.splitsBatches() ? job.sliceDatagrams() : 1;
  }

  /** A round starts once the hooks' copies have left the device, and a large one keeps XDP off. */
  private boolean isClearOfHooks(int frames, long now) {
    if (budgets == null || egress.equals(EgressDevice.UNKNOWN)) {
      return true;
    }
    boolean large = window.framesInRound() + frames > FRAMES_BESIDE_XDP;
    if (large) {
      budgets.reserve(egress.device(), now + STALL_NANOS);
    }
    if (hookCopiesLeft == null && (large ? !reserved : window.framesInRound() == 0)) {
      hookCopiesLeft = budgets.watch(egress.device());
    }
    reserved |= large;
    if (hookCopiesLeft != null && hookCopiesLeft.test(now)) {
      hookCopiesLeft = null;
    }
    return hookCopiesLeft == null;
  }

  private boolean transmit(
      Deque<Transmission> owed, Transmission job, int targets, Outcome outcome, long now) {
    int datagrams = job.sliceDatagrams();
    int size = job.batch.copyBytes(job.prefix, job.first);
    int result = -Errno.EMSGSIZE;
    if (size <= UdpSocket.MAX_DATAGRAM_BYTES) {
      job.batch.write(job.prefix, job.first, job.sliceEnd, sender.payload().clear());
      result =
          sender.send(socket.descriptor(), job.targets.subList(job.next, job.next + targets), size);
    }
    if (result > 0) {
      refusedNanos = NEVER;
      if (!refusing.isEmpty()) {
        job.targets.subList(job.next, job.next + result).forEach(refusing::remove);
      }
      window.onSent(
          result * datagrams * (size + HEADER_BYTES), result * framesOf(job), System.nanoTime());
      outcome.sent(result * datagrams);
      job.advance(result);
    } else if (datagrams > 1 && isRefusalOfGso(-result)) {
      owed.remove();
      job.withoutSegmentation().reversed().forEach(owed::addFirst);
    } else if (isWorthRetrying(-result, job, now)) {
      return false;
    } else {
      outcome.dropped(datagrams);
      job.advance(1);
    }
    return true;
  }

  /** The datagrams exceed the path's MTU, or the device cannot finish their checksums. */
  private static boolean isRefusalOfGso(int errno) {
    return errno == Errno.EINVAL || errno == Errno.EMSGSIZE || errno == Errno.EIO;
  }

  private boolean isWorthRetrying(int errno, Transmission job, long now) {
    // A device that splits a batch may have taken a part of it, which must not arrive twice.
    if (errno != Errno.EAGAIN && (errno != Errno.ENOBUFS || framesOf(job) > 1)) {
      return false;
    }
    Target target = job.targets.get(job.next);
    if (refusing.contains(target)) {
      return false;
    }
    refusedNanos = Math.min(refusedNanos, now);
    job.refusedNanos = Math.min(job.refusedNanos, now);
    if (now - job.refusedNanos > STALL_NANOS) {
      // A filter may refuse this one alone. The device is blamed only if it refuses the next too.
      if (refusing.add(target) && refusing.size() > MAX_REFUSING_TARGETS) {
        refusing.removeFirst();
      }
      return false;
    }
    if (now < deadUntilNanos || (job.refusedNanos == now && now - refusedNanos > STALL_NANOS)) {
      deadUntilNanos = now + DEAD_NANOS;
      refusedNanos = NEVER;
      return false;
    }
    return true;
  }

  /** A number for {@link #hasDrained}, which stands for all that has been sent so far. */
  long mark() {
    return window.rounds();
  }

  /** Whether what had been sent by the mark has left the device, or never will. */
  boolean hasDrained(long mark, long now) {
    return window.rounds() > mark || window.drain(now) || window.stalledNanos(now) > STALL_NANOS;
  }

  /** Gives the device back to XDP if nothing is in flight. Returns whether XDP has it. */
  boolean release(long now) {
    if (reserved && budgets != null && hookCopiesLeft == null && hasDrained(mark(), now)) {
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
