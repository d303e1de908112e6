package io.kerncast.bpf.datapath;

import static java.lang.foreign.ValueLayout.JAVA_INT;
import static java.lang.foreign.ValueLayout.JAVA_LONG;

import io.kerncast.linux.SystemException;
import java.lang.foreign.MemorySegment;
import java.util.Optional;
import java.util.function.ToIntFunction;
import org.jspecify.annotations.Nullable;

/**
 * Writes topics into the maps, with the names, channels and ports that lead to them. An entry's
 * rules are never edited: a new entry is written, and then replaces the old one.
 */
public final class TopicMap implements AutoCloseable {
  /** How many publishes to unknown topics reach the agent, which answers each with an error. */
  private static final Rate UNKNOWN_TOPIC_RATE = Rate.of(100, 100);

  /** One topic in the maps. */
  public final class Slot {
    private final int index;
    private final TopicEntry entry;
    private final boolean guarded;

    private Slot(int index, TopicEntry entry, boolean guarded) {
      this.index = index;
      this.entry = entry;
      this.guarded = guarded;
    }

    /**
     * Whether the kernel has the topic's lists of networks. If not, the agent must serve the topic.
     */
    public boolean isGuarded() {
      return guarded;
    }

    /** Switches to this subscriber set atomically. With null, the agent serves the topic. */
    public void point(SubscriberSetMap.@Nullable Slot subscriberSet) {
      AtomicIndex.storeInt(
          slots.at(index),
          Layout.TOPIC_SUBSCRIBER_SET,
          guarded && subscriberSet != null ? subscriberSet.index() : 0);
    }

    /** Whether a program has seen a publish since the last call. */
    public boolean takeUsed() {
      boolean used = slots.at(index).get(JAVA_INT, Layout.USED) != 0;
      slots.at(index).set(JAVA_INT, Layout.USED, 0);
      return used;
    }

    /** What the programs have counted. It stays readable until the next entry is put. */
    public TrafficCounts traffic() {
      MemorySegment counts = slots.at(index);
      return new TrafficCounts(
          counts.get(JAVA_LONG, Layout.PUBLISHES),
          counts.get(JAVA_LONG, Layout.COPIES),
          counts.get(JAVA_LONG, Layout.DROPS));
    }

    /** Whether a pod has published to the topic since {@link #clearFromPod}. */
    public boolean isFromPod() {
      return slots.at(index).get(JAVA_INT, Layout.FROM_POD) != 0;
    }

    public void clearFromPod() {
      slots.at(index).set(JAVA_INT, Layout.FROM_POD, 0);
    }

    /** The topic's rate limiter, which the programs charge too. */
    public RateLimiter rateLimiter() {
      return new RateLimiter(entry.rate(), slots.at(index).asSlice(Layout.DUE, Long.BYTES));
    }
  }

  private final TopicNameIndex names;
  private final MemorySegment channels;
  private final MemorySegment ports;
  private final SlotAllocator slots;
  private final PrefixLists lists;
  private final ToIntFunction<String> backlogs;

  TopicMap(
      TopicNameIndex names,
      MemorySegment channels,
      MemorySegment ports,
      SlotAllocator slots,
      PrefixLists lists,
      ToIntFunction<String> backlogs) {
    this.backlogs = backlogs;
    this.names = names;
    this.channels = channels;
    this.ports = ports;
    this.slots = slots;
    this.lists = lists;
    Layout.writeRate(slots.at(0).asByteBuffer(), UNKNOWN_TOPIC_RATE);
  }

  /**
   * Adds a topic, in place of {@code replaced} if that is given. If the maps are full, it returns
   * empty and removes {@code replaced} too.
   */
  public Optional<Slot> put(
      TopicEntry entry, SubscriberSetMap.@Nullable Slot subscriberSet, @Nullable Slot replaced) {
    Optional<Slot> added = slots.take().map(index -> write(index, entry));
    if (added.isPresent()) {
      added.get().point(subscriberSet);
      if (link(added.get())) {
        if (replaced != null) {
          retire(replaced);
        }
        return added;
      }
      retire(added.get());
    }
    if (replaced != null) {
      remove(replaced);
    }
    return Optional.empty();
  }

  /** The limit that the programs apply to publishes to unknown topics. */
  RateLimiter unknownTopicLimiter() {
    return new RateLimiter(UNKNOWN_TOPIC_RATE, slots.at(0).asSlice(Layout.DUE, Long.BYTES));
  }

  private Slot write(int index, TopicEntry entry) {
    boolean guarded = lists.acquireAll(entry.prefixLists());
    Layout.writeTopic(
        slots.at(index).asByteBuffer(), entry, lists::numberOf, backlogs.applyAsInt(entry.name()));
    return new Slot(index, entry, guarded);
  }

  private boolean link(Slot slot) {
    try {
      names.put(slot.entry, slot.index);
    } catch (SystemException outOfMemory) {
      return false;
    }
    if (slot.entry.channel() != 0) {
      AtomicIndex.storeLong(channels, slot.entry.channel(), slot.index);
    }
    if (slot.entry.port() != 0) {
      AtomicIndex.storeLong(ports, slot.entry.port(), slot.index);
    }
    return true;
  }

  /** Removes a topic, whose publishes then go to the agent's socket. */
  public void remove(Slot slot) {
    names.remove(slot.entry);
    retire(slot);
  }

  private void retire(Slot slot) {
    unlink(channels, slot.entry.channel(), slot);
    unlink(ports, slot.entry.port(), slot);
    if (slot.guarded) {
      lists.releaseAll(slot.entry.prefixLists());
    }
    slots.retire(slot.index);
  }

  /** Clears a channel or port, unless another topic has already taken it. */
  private static void unlink(MemorySegment array, int number, Slot slot) {
    if (array.getAtIndex(JAVA_LONG, number) == slot.index) {
      AtomicIndex.storeLong(array, number, 0);
    }
  }

  @Override
  public void close() {
    names.close();
  }
}
