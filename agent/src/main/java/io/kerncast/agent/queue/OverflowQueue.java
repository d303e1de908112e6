package io.kerncast.agent.queue;

import io.kerncast.agent.metrics.AgentCounter;
import io.kerncast.agent.metrics.AgentCounters;
import io.kerncast.bpf.datapath.OverflowMaps;
import io.kerncast.bpf.datapath.QueuedPublish;
import io.kerncast.bpf.datapath.QueuedPublish.Position;
import io.kerncast.linux.Poller;
import io.kerncast.linux.SendSocket;
import java.time.Duration;
import java.util.HashSet;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.Queue;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.locks.LockSupport;
import java.util.concurrent.locks.ReentrantLock;
import org.jspecify.annotations.Nullable;

/**
 * Holds what the hooks could not send at once and what came by the socket path, and drains it on a
 * thread of its own. While that thread has nothing to do, the broker's thread sends its own
 * publishes, which spares a lone one the hand-over.
 */
public final class OverflowQueue implements AutoCloseable {
  /** For so long after an agent's end, a topic that has overflowed waits for the next one. */
  private static final Duration RESTART_GRACE = Duration.ofSeconds(10);

  private static final Duration SHUTDOWN_GRACE = Duration.ofSeconds(2);
  private static final int TICK_MILLIS = 1000;

  /** The most that the broker's thread spends on sending before it leaves the rest. */
  private static final long INLINE_NANOS = 1_000_000;

  /** The longest that the queue's thread sends before it looks for new publishes. */
  private static final long ROUND_NANOS = 2_000_000;

  // A device that is full is asked again soon at first, and then every millisecond.
  private static final long SHORT_WAIT_NANOS = 20_000;
  private static final int SHORT_WAITS = 32;

  /** About what the objects around a publish take. */
  private static final int OVERHEAD_BYTES = 64;

  /** Opens sockets that send from the broker's ports. */
  public interface Sockets {
    /** Empty if the broker does not listen there. */
    Optional<SendSocket> open(boolean v6, int port);
  }

  /** What the broker's thread hands to the queue's. */
  private sealed interface Handover {
    long nanos();
  }

  /** Follows offers that were not sent at once. See {@link OverflowMaps#hold}. */
  private record Hold(String topic, Position position, long nanos) implements Handover {}

  private record Offer(
      String topic, Datagrams datagrams, boolean relayed, RecipientLookup.Resolution to, long nanos)
      implements Handover {
    int footprint() {
      return datagrams.arrayBytes() + OVERHEAD_BYTES;
    }
  }

  private final Queue<Handover> offers = new ConcurrentLinkedQueue<>();
  private final Set<String> unflushedTopics = new HashSet<>();
  private final AtomicLong offeredBytes = new AtomicLong();
  private final Poller poller = new Poller();
  private final CompletableFuture<Boolean> ended = new CompletableFuture<>();
  private final AgentCounters counters;

  // Whoever holds the lock owns the next three.
  private final ReentrantLock lock = new ReentrantLock(true);
  private final Transmitters transmitters;
  private final Scheduler scheduler;
  private final RingReader ringReader;

  private volatile @Nullable OverflowMaps kernel;
  private volatile long heldBytes;
  private volatile boolean closing;

  public OverflowQueue(RecipientLookup router, Sockets sockets, AgentCounters counters) {
    this.counters = counters;
    transmitters = new Transmitters(sockets);
    scheduler =
        new Scheduler(
            new TopicQueue.Context(
                router, new Backlogs(new KernelBacklogs()), transmitters, counters));
    ringReader = new RingReader(scheduler, router, counters);
    Thread.ofPlatform().name("queue").daemon().start(this::run);
  }

  /**
   * Starts to drain the kernel's ring, with what an earlier agent left. A second call is ignored.
   */
  public void drain(OverflowMaps maps) {
    if (kernel == null) {
      locked(
          () -> {
            transmitters.use(maps.budgets());
            counters.add(AgentCounter.QUEUE_RESTART, maps.recover(ringReader));
            kernel = maps;
            publishHeld();
          });
      poller.wake();
    }
  }

  /** Takes a publish from the socket path. It waits until {@link #flush}. */
  public void offer(String topic, Datagrams datagrams, boolean relayed, RecipientLookup.Resolution to) {
    Offer offer = new Offer(topic, datagrams, relayed, to, System.nanoTime());
    // Only while the queue's thread gets no CPU can so much pile up.
    if (offeredBytes.get() + offer.footprint() > OverflowMaps.QUEUE_BYTES) {
      drop(offer);
    } else {
      offeredBytes.addAndGet(offer.footprint());
      offers.add(offer);
      unflushedTopics.add(topic);
    }
  }

  /** Sends what has been offered, or has the queue's thread do it before the hooks serve more. */
  public void flush() {
    if (unflushedTopics.isEmpty()) {
      return;
    }
    if (!sendInline()) {
      OverflowMaps maps = kernel;
      if (maps != null) {
        long now = System.nanoTime();
        unflushedTopics.forEach(topic -> offers.add(new Hold(topic, maps.hold(topic), now)));
      }
      poller.wake();
    }
    unflushedTopics.clear();
  }

  /** Returns whether nothing is left to do. */
  private boolean sendInline() {
    if (!lock.tryLock()) {
      return false;
    }
    try {
      OverflowMaps maps = kernel;
      if (!scheduler.isIdle() || (maps != null && maps.ringBytes() > 0)) {
        return false;
      }
      takeOffers(System.nanoTime());
      long deadline = System.nanoTime() + INLINE_NANOS;
      for (boolean progress = true; progress && !scheduler.isIdle(); ) {
        progress = scheduler.runRound(deadline);
      }
      publishHeld();
      return transmitters.release(System.nanoTime()) && scheduler.isIdle();
    } finally {
      lock.unlock();
    }
  }

  /** Call when the broker's ports have changed, since the queue's sockets hold the old ones. */
  public void closeSockets() {
    locked(transmitters::close);
  }

  /** What waits, in the ring and here. Any thread may ask. */
  public long bytes() {
    OverflowMaps maps = kernel;
    return offeredBytes.get() + heldBytes + (maps == null ? 0 : maps.ringBytes());
  }

  /** Throws what has ended the queue's thread, if anything has. */
  public void requireRunning() {
    var _ = ended.getNow(false);
  }

  private void run() {
    try {
      long tickNanos = System.nanoTime();
      for (int waits = 0; !closing; ) {
        Step step = step(true);
        waits = step == Step.BLOCKED ? waits + 1 : 0;
        await(step, waits);
        if (System.nanoTime() - tickNanos > TICK_MILLIS * 1_000_000L) {
          tickNanos = System.nanoTime();
          locked(() -> transmitters.closeIdle(System.nanoTime()));
        }
      }
      // What is still in the ring waits there for the next agent.
      long deadline = System.nanoTime() + SHUTDOWN_GRACE.toNanos();
      for (Step step; System.nanoTime() < deadline && (step = step(false)) != Step.IDLE; ) {
        await(step, 0);
      }
      ended.complete(true);
    } catch (RuntimeException | Error e) {
      ended.completeExceptionally(e);
    }
  }

  private enum Step {
    PROGRESS,
    BLOCKED,
    IDLE
  }

  private Step step(boolean readRing) {
    lock.lock();
    try {
      OverflowMaps maps = kernel;
      if (maps != null && readRing) {
        maps.expectAgentUntil(System.nanoTime() + RESTART_GRACE.toNanos());
        maps.read(this::takeRecord);
      }
      takeOffers(System.nanoTime());
      publishHeld();
      boolean progress = scheduler.runRound(System.nanoTime() + ROUND_NANOS);
      publishHeld();
      boolean released = transmitters.release(System.nanoTime());
      return released && scheduler.isIdle() ? Step.IDLE : progress ? Step.PROGRESS : Step.BLOCKED;
    } finally {
      lock.unlock();
    }
  }

  private void await(Step step, int waits) {
    if (step == Step.BLOCKED && waits < SHORT_WAITS) {
      LockSupport.parkNanos(SHORT_WAIT_NANOS);
    } else if (step != Step.PROGRESS) {
      OverflowMaps maps = kernel;
      poller.await(
          maps == null ? List.of() : List.of(maps.descriptor()),
          step == Step.IDLE ? TICK_MILLIS : 1);
    }
  }

  /** The ring's records and the offers are merged by their times. */
  private void takeRecord(QueuedPublish record) {
    takeOffers(record.timeNanos());
    ringReader.accept(record);
  }

  private void takeOffers(long untilNanos) {
    for (Handover next; (next = offers.peek()) != null && next.nanos() <= untilNanos; ) {
      switch (offers.remove()) {
        case Hold hold -> scheduler.hold(hold.topic(), hold.position());
        case Offer offer -> take(offer);
      }
    }
  }

  private void take(Offer offer) {
    int footprint = offer.footprint();
    offeredBytes.addAndGet(-footprint);
    if (scheduler.hasShare(offer.topic(), footprint)) {
      Pending.Owed owed = offer.relayed() ? Pending.BySocket.RELAYED : Pending.BySocket.DIRECT;
      Pending pending = new Pending(offer.datagrams(), owed, offer.nanos(), footprint, null);
      scheduler.add(offer.topic(), pending, offer.to());
    } else {
      drop(offer);
    }
  }

  private void drop(Offer offer) {
    counters.add(AgentCounter.QUEUE_FULL);
    offer.to().topicCounters().dropped(1);
  }

  private void publishHeld() {
    heldBytes = scheduler.heldBytes();
    OverflowMaps maps = kernel;
    if (maps != null) {
      maps.setHeld(scheduler.heldBytes(), scheduler.heldPublishes());
    }
  }

  private void locked(Runnable work) {
    lock.lock();
    try {
      work.run();
    } finally {
      lock.unlock();
    }
  }

  /** Goes on sending for a moment. The next agent counts what is left after that. */
  @Override
  public void close() {
    closing = true;
    poller.wake();
    ended.exceptionally(_ -> false).join();
    closeSockets();
    poller.close();
  }

  /** A position comes from the maps, so they are there when these are called. */
  private final class KernelBacklogs implements Backlogs.Kernel {
    @Override
    public boolean isClearOfHooks(Position position, long nowNanos) {
      return Objects.requireNonNull(kernel)
          .budgets()
          .haveLeft(position.cpu(), position.cpuEpoch(), nowNanos);
    }

    @Override
    public void markSent(int backlog, int bytes) {
      Objects.requireNonNull(kernel).markSent(backlog, bytes);
    }
  }
}
