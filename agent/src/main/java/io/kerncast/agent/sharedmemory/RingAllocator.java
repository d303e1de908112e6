package io.kerncast.agent.sharedmemory;

import static java.util.Objects.requireNonNull;

import io.kerncast.bpf.datapath.SharedRing;
import io.kerncast.bpf.pins.ReaderStore;
import io.kerncast.client.wire.RingMessage;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.function.LongConsumer;
import org.jspecify.annotations.Nullable;

/**
 * Keeps each reader in a ring whose other readers have the same interests, so that no other traffic
 * can overtake it.
 *
 * <p>A route gives a client either a UDP copy or a bit in one ring's record. So a move loses and
 * doubles nothing, if the reader reads its new slot before the routes name it, and its old slot
 * until they have stopped naming that.
 */
final class RingAllocator {
  /** A reader that changes several filters moves once. */
  static final long SETTLE_NANOS = 50_000_000;

  /** A reader that is this slow to move goes back to UDP meanwhile. */
  static final long MOVE_NANOS = 1_000_000_000;

  /** After a commit, the programs and the overflow queue may use the old routes for a moment. */
  static final long DRAIN_NANOS = 250_000_000;

  static final long RECONNECT_NANOS = 5_000_000_000L;
  private static final int MAX_SLOTS_PER_READER = 3;

  /** The broker's side. */
  interface Routes {
    /** Sends the reader's messages to this slot, or by UDP if it is null. */
    void assign(InetSocketAddress reader, @Nullable ReaderSlot slot);

    /**
     * Runs the task on the allocator's thread, with the time, once all assignments are in effect.
     */
    void afterCommit(LongConsumer task);
  }

  private final RingKernel kernel;
  private final Routes routes;
  private final RingPool pool;
  private final Map<InetSocketAddress, Reader> readers = new LinkedHashMap<>();

  RingAllocator(RingKernel kernel, Routes routes) {
    this.kernel = kernel;
    this.routes = routes;
    pool = new RingPool(kernel);
  }

  /**
   * Takes over an earlier agent's slots, and returns those that stay active. A ring is kept only if
   * its readers still have its permissions.
   */
  List<ReaderSlot> restore(
      BpfRings.Inherited inherited, Map<InetSocketAddress, Interests> interests, long now) {
    Map<Integer, InetAddress> payers = new HashMap<>();
    List<ReaderSlot> active = new ArrayList<>();
    for (SharedRing shared : inherited.rings()) {
      List<ReaderStore.Entry> entries =
          inherited.slots().stream().filter(entry -> entry.ringId() == shared.id()).toList();
      List<ReaderStore.Entry> kept =
          entries.stream()
              .filter(entry -> staysActive(entry, interests.get(entry.reader())))
              .toList();
      Ring ring =
          new Ring(
              shared,
              kept.isEmpty()
                  ? Interests.NONE
                  : requireNonNull(interests.get(kept.getFirst().reader())));
      ring.retired = kept.isEmpty();
      pool.add(ring);

      for (ReaderStore.Entry entry : entries) {
        Reader reader = readers.computeIfAbsent(entry.reader(), Reader::new);
        reader.sleeps = entry.sleeps();
        reader.interests = interests.get(entry.reader());
        reader.reconnectByNanos = now + RECONNECT_NANOS;
        ReaderSlot slot = new ReaderSlot(entry.id(), ring, entry.slot(), reader);
        slot.state = ReaderSlot.State.ACTIVE;
        ring.add(slot);
        reader.slots.add(slot);
        payers.putIfAbsent(shared.id(), entry.reader().getAddress());
        payers.put(slot.id, entry.reader().getAddress());
        if (kept.contains(entry)) {
          active.add(slot);
        } else {
          slot.state = ReaderSlot.State.LEAVING;
          routes.afterCommit(time -> slot.leftNanos = time + DRAIN_NANOS);
        }
      }
    }
    pool.inherit(inherited.bytesById(), payers);
    return active;
  }

  private static boolean staysActive(ReaderStore.Entry entry, @Nullable Interests interests) {
    return entry.active()
        && interests != null
        && interests.permissions().digest().equals(entry.permissions());
  }

  void setSize(long bytes) {
    pool.setSize(bytes);
  }

  /** Sets the interests of all readers. One that is left out has no subscription. */
  void setInterests(Map<InetSocketAddress, Interests> interests) {
    readers.forEach((endpoint, reader) -> reader.interests = interests.get(endpoint));
  }

  /** The connection replaces any earlier one of the same endpoint. */
  Reader onHello(
      InetSocketAddress endpoint, RingMessage.Hello hello, Reader.Connection connection) {
    Reader reader = readers.computeIfAbsent(endpoint, Reader::new);
    if (reader.connection != null) {
      reader.connection.close();
    }
    reader.connection = connection;
    reader.reconnectByNanos = Long.MAX_VALUE;
    reader.refusal = "";
    for (ReaderSlot slot : reader.slots) {
      slot.held = hello.held().contains(slot.id);
      if (!slot.held || slot.state == ReaderSlot.State.OFFERED || reader.sleeps != hello.sleeps()) {
        leave(slot);
      }
    }
    reader.sleeps = hello.sleeps();
    hello.held().stream()
        .filter(id -> reader.slot(id).filter(slot -> slot.state != ReaderSlot.State.LEFT).isEmpty())
        .forEach(id -> reader.send(new RingMessage.Release(id)));
    reader
        .slot(ReaderSlot.State.ACTIVE)
        .ifPresent(slot -> reader.send(new RingMessage.Active(slot.id)));
    return reader;
  }

  void onMessage(Reader reader, RingMessage message) {
    if (message instanceof RingMessage.Accept(int id)) {
      reader
          .slot(id)
          .filter(slot -> slot.state == ReaderSlot.State.OFFERED)
          .ifPresent(this::activate);
    } else if (message instanceof RingMessage.Released(int id)) {
      reader.slot(id).ifPresent(this::takeBack);
    }
  }

  void onDisconnected(Reader reader) {
    reader.connection = null;
    reader.reconnectByNanos = Long.MAX_VALUE;
    reader.slots.forEach(this::takeBack);
  }

  private void takeBack(ReaderSlot slot) {
    slot.held = false;
    leave(slot);
  }

  private void activate(ReaderSlot slot) {
    Reader reader = slot.reader;
    // The old slot is stored first, so that a crash leaves at most one active.
    reader.slot(ReaderSlot.State.ACTIVE).ifPresent(old -> leave(old, slot));
    slot.state = ReaderSlot.State.ACTIVE;
    kernel.store(slot);
    routes.assign(reader.endpoint, slot);
    routes.afterCommit(_ -> reader.send(new RingMessage.Active(slot.id)));
    reader.misplacedNanos = Long.MAX_VALUE;
    reader.refusal = "";
  }

  private void leave(ReaderSlot slot) {
    leave(slot, null);
  }

  private void leave(ReaderSlot slot, @Nullable ReaderSlot next) {
    if (slot.state == ReaderSlot.State.ACTIVE) {
      routes.assign(slot.reader.endpoint, next);
    }
    if (slot.isWanted()) {
      slot.state = ReaderSlot.State.LEAVING;
      kernel.store(slot);
      routes.afterCommit(time -> slot.leftNanos = time + DRAIN_NANOS);
    }
  }

  /** Makes the offers and releases that are due. Returns whether more will be due shortly. */
  boolean tick(long now) {
    List<ReaderSlot> freed = new ArrayList<>();
    readers.values().forEach(reader -> release(reader, now, freed));
    pool.free(freed);
    List<ReaderSlot> offered = new ArrayList<>();
    for (Reader reader : List.copyOf(readers.values())) {
      if (reader.connection != null || !reader.slots.isEmpty()) {
        place(reader, now).ifPresent(offered::add);
      } else {
        readers.remove(reader.endpoint);
      }
    }
    if (!offered.isEmpty()) {
      kernel.install(
          offered,
          (slot, descriptors) ->
              requireNonNull(slot.reader.connection)
                  .send(new RingMessage.Offer(slot.id, slot.number), descriptors));
    }
    return readers.values().stream().anyMatch(reader -> isChanging(reader, now));
  }

  private static boolean isChanging(Reader reader, long now) {
    return reader.slot(ReaderSlot.State.LEAVING).isPresent()
        || (reader.misplacedNanos != Long.MAX_VALUE && now - reader.misplacedNanos <= MOVE_NANOS);
  }

  private void release(Reader reader, long now, List<ReaderSlot> freed) {
    if (now >= reader.reconnectByNanos) {
      reader.slots.forEach(slot -> slot.abandoned = true);
      onDisconnected(reader);
    }
    for (ReaderSlot slot : List.copyOf(reader.slots)) {
      if (slot.state == ReaderSlot.State.LEAVING && now >= slot.leftNanos) {
        slot.state = ReaderSlot.State.LEFT;
        reader.send(new RingMessage.Release(slot.id));
      }
      if (slot.state == ReaderSlot.State.LEFT && !slot.held) {
        reader.slots.remove(slot);
        freed.add(slot);
      }
    }
  }

  /** Returns a slot to offer, if the reader needs another ring. */
  private Optional<ReaderSlot> place(Reader reader, long now) {
    Interests interests = reader.interests;
    reader
        .slot(ReaderSlot.State.OFFERED)
        .filter(slot -> slot.ring.retired || !slot.ring.interests.equals(interests))
        .ifPresent(this::leave);
    ReaderSlot active = reader.slot(ReaderSlot.State.ACTIVE).orElse(null);
    if (interests == null) {
      reader.slots.forEach(this::leave);
    }
    if (interests == null || (active != null && suits(active, interests))) {
      reader.slot(ReaderSlot.State.OFFERED).ifPresent(this::leave);
      reader.misplacedNanos = Long.MAX_VALUE;
      return Optional.empty();
    }
    reader.misplacedNanos = Math.min(reader.misplacedNanos, now);
    if (active != null
        && now - reader.misplacedNanos >= MOVE_NANOS
        && (active.ring.retired || !active.ring.interests.equals(interests))) {
      leave(active);
    }
    if (reader.connection == null
        || (active != null && now - reader.misplacedNanos < SETTLE_NANOS)
        || reader.slot(ReaderSlot.State.OFFERED).isPresent()
        || reader.slots.size() >= MAX_SLOTS_PER_READER) {
      return Optional.empty();
    }
    try {
      ReaderSlot slot = pool.take(reader, interests);
      reader.slots.add(slot);
      return Optional.of(slot);
    } catch (RingPool.NoSlotException e) {
      refuse(reader, String.valueOf(e.getMessage()));
      return Optional.empty();
    }
  }

  /**
   * A ring follows the filters of its only reader, so a client whose filters keep changing needs no
   * new ring. That reader still moves if it can share another ring.
   */
  private boolean suits(ReaderSlot active, Interests interests) {
    Ring ring = active.ring;
    if (ring.retired || !ring.interests.permissions().equals(interests.permissions())) {
      return false;
    }
    if (!ring.isOnlyFor(active.reader)) {
      return ring.interests.equals(interests);
    }
    if (!ring.interests.equals(interests)) {
      ring.interests = interests;
      routes.assign(active.reader.endpoint, active);
    }
    return pool.matching(interests, ring).filter(ring::equals).isPresent();
  }

  private static void refuse(Reader reader, String cause) {
    if (!cause.equals(reader.refusal) && reader.slot(ReaderSlot.State.ACTIVE).isEmpty()) {
      reader.refusal = cause;
      reader.send(new RingMessage.Refused(cause));
    }
  }

  Set<InetSocketAddress> readers() {
    return Set.copyOf(readers.keySet());
  }

  long usedBytes() {
    return pool.usedBytes();
  }
}
