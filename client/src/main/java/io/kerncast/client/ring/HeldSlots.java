package io.kerncast.client.ring;

import io.kerncast.client.udp.linux.LinuxSocket;
import io.kerncast.client.udp.linux.MappedSlot;
import io.kerncast.client.wire.Verb;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.IntStream;

/**
 * The slots that a client reads, oldest first. It has several while it moves between rings. An
 * older slot is always read first, which keeps the messages in order across the move.
 */
final class HeldSlots {
  static final int MAX = LinuxSocket.MAX_WATCHED - 1;

  private record Slot(int id, MappedSlot mapped, RingCursor cursor, SlotListener listener) {}

  /** Notices a slot's first message. */
  private final class SlotListener implements RingListener {
    boolean started;

    @Override
    public void onTopic(ByteBuffer label) {
      if (!started) {
        started = true;
        unstarted--;
        beforeFirstMessage.run();
      }
      listener.onTopic(label);
    }

    @Override
    public void onMessage(Verb verb, ByteBuffer bytes, int start, int end) {
      listener.onMessage(verb, bytes, start, end);
    }

    @Override
    public void onMissed(long messages) {
      listener.onMissed(messages);
    }
  }

  private final List<Slot> slots = new ArrayList<>();
  private final RingListener listener;
  private final Runnable beforeFirstMessage;
  private int unstarted;

  HeldSlots(RingListener listener, Runnable beforeFirstMessage) {
    this.listener = listener;
    this.beforeFirstMessage = beforeFirstMessage;
  }

  void add(int id, int number, MappedSlot mapped) {
    slots.add(new Slot(id, mapped, new RingCursor(mapped.ring(), number), new SlotListener()));
    unstarted++;
  }

  /** Whether a slot has yet to deliver its first message. */
  boolean hasUnstarted() {
    return unstarted > 0;
  }

  /** Reads what the ring holds, and unmaps it. */
  void release(int id) {
    for (int i = 0; i < slots.size(); i++) {
      if (slots.get(i).id() == id) {
        drain(slots.get(i));
        unstarted -= slots.get(i).listener().started ? 0 : 1;
        slots.remove(i).mapped().close();
        return;
      }
    }
  }

  private void drain(Slot slot) {
    slot.cursor().catchUp(slot.listener());
  }

  void drainAll() {
    for (int i = 0; i < slots.size(); i++) {
      drain(slots.get(i));
    }
  }

  /** Reads up to this many records of the newest slot, and returns whether none are left. */
  boolean read(int records) {
    Slot newest = slots.getLast();
    for (int i = 0; i < records; i++) {
      if (slots.size() > 1) {
        // Whatever was written to the older rings before this record is there by now.
        boolean ready = newest.cursor().isReady();
        for (int older = 0; older < slots.size() - 1; older++) {
          drain(slots.get(older));
        }
        if (!ready) {
          return true;
        }
      }
      if (!newest.cursor().next(newest.listener())) {
        return true;
      }
    }
    return false;
  }

  boolean isReady() {
    for (int i = 0; i < slots.size(); i++) {
      if (slots.get(i).cursor().isReady()) {
        return true;
      }
    }
    return false;
  }

  void resetDoorbells() {
    for (int i = 0; i < slots.size(); i++) {
      slots.get(i).mapped().resetDoorbell();
    }
  }

  IntStream doorbells() {
    return slots.stream().mapToInt(slot -> slot.mapped().doorbell());
  }

  List<Integer> ids() {
    return slots.stream().map(Slot::id).toList();
  }

  int size() {
    return slots.size();
  }

  void close() {
    slots.forEach(slot -> slot.mapped().close());
    slots.clear();
    unstarted = 0;
  }
}
