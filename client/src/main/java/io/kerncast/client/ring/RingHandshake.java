package io.kerncast.client.ring;

import io.kerncast.client.udp.linux.AgentConnection;
import io.kerncast.client.udp.linux.MappedSlot;
import io.kerncast.client.wire.Reply;
import io.kerncast.client.wire.Request;
import io.kerncast.client.wire.RingMessage;
import java.io.IOException;
import java.util.List;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** Asks the broker for shared memory, and takes and gives back the slots that it is offered. */
final class RingHandshake {
  private static final long RETRY_NANOS = 500_000_000;
  private static final long REFUSED_NANOS = 5_000_000_000L;

  /** By then an agent that refuses this client has stopped writing the slots that it inherited. */
  private static final long ORPHANED_NANOS = 15_000_000_000L;

  private static final long NEVER = Long.MAX_VALUE;
  private static final int NO_SLOT = -1;

  private final HeldSlots slots;
  private final boolean sleeps;
  private final Consumer<Request> toBroker;
  private final SharedMemory.Listener listener;
  private @Nullable AgentConnection connection;
  private long askNanos = Long.MIN_VALUE;
  private long refusedNanos = NEVER;
  private int active = NO_SLOT;

  RingHandshake(
      HeldSlots slots, boolean sleeps, Consumer<Request> toBroker, SharedMemory.Listener listener) {
    this.slots = slots;
    this.sleeps = sleeps;
    this.toBroker = toBroker;
    this.listener = listener;
  }

  /** The connection's descriptor, or -1. */
  int descriptor() {
    return connection == null ? -1 : connection.descriptor();
  }

  /** Whether the client holds one slot, and the agent has said that it is being written. */
  boolean isSettled() {
    return slots.size() == 1 && active != NO_SLOT;
  }

  /** Returns when to call again. */
  long tick(long now) {
    if (connection != null) {
      return NEVER;
    }
    if (now >= askNanos) {
      askNanos = now + RETRY_NANOS;
      try {
        toBroker.accept(new Request.Ring(AgentConnection.networkNamespace()));
      } catch (IOException e) {
        onRefused("the client cannot read its network namespace in /proc", now);
      }
    }
    return askNanos;
  }

  static boolean isAnswer(Reply reply) {
    return reply instanceof Reply.RingSocket
        || reply instanceof Reply.NoRing
        || (reply instanceof Reply.ChannelIs(String topic, _)
            && topic.startsWith(Request.Ring.PREFIX));
  }

  void onReply(Reply reply, long now) {
    if (connection != null) {
      return;
    }
    if (reply instanceof Reply.RingSocket(String name, String token)) {
      try {
        connection = new AgentConnection(name);
        connection.send(
            new RingMessage.Hello(RingMessage.VERSION, token, sleeps, slots.ids()).text());
      } catch (IOException e) {
        onRefused("the client cannot connect to the agent's Unix socket: " + e.getMessage(), now);
      }
    } else if (reply instanceof Reply.NoRing(String cause)) {
      onRefused(cause, now);
    } else {
      onRefused("the agent is of a release without it", now);
    }
  }

  private void onRefused(String cause, long now) {
    refusedNanos = Math.min(refusedNanos, now);
    if (connection == null && now - refusedNanos >= ORPHANED_NANOS) {
      slots.ids().forEach(this::release);
    }
    askNanos = now + (slots.size() == 0 ? REFUSED_NANOS : RETRY_NANOS);
    setActive(NO_SLOT);
    listener.onRefused(cause);
  }

  /** Handles the agent's messages. If the agent has gone, the slots go on being written. */
  void read(long now) {
    try {
      while (connection != null) {
        AgentConnection.Received received = connection.receive().orElse(null);
        if (received == null) {
          return;
        }
        handle(connection, received, now);
      }
    } catch (IOException ended) {
      close();
    }
  }

  private void handle(AgentConnection agent, AgentConnection.Received received, long now) {
    RingMessage message = RingMessage.decode(received.text()).orElse(null);
    if (message instanceof RingMessage.Offer offer) {
      accept(agent, offer, received.descriptors(), now);
      return;
    }
    agent.discard(received.descriptors());
    if (message instanceof RingMessage.Active(int id)) {
      refusedNanos = NEVER;
      setActive(id);
    } else if (message instanceof RingMessage.Release(int id)) {
      release(id);
      agent.send(new RingMessage.Released(id).text());
    } else if (message instanceof RingMessage.Refused(String cause)) {
      onRefused(cause, now);
    }
  }

  private void accept(
      AgentConnection agent, RingMessage.Offer offer, List<Integer> descriptors, long now) {
    try {
      if (descriptors.size() != 2
          || slots.size() == HeldSlots.MAX
          || offer.slot() < 0
          || offer.slot() >= RingCursor.SLOTS) {
        agent.discard(descriptors);
        throw new IOException("its descriptors did not arrive");
      }
      slots.add(
          offer.id(),
          offer.slot(),
          new MappedSlot(descriptors.get(0), RingCursor.RING_BYTES, descriptors.get(1)));
      agent.send(new RingMessage.Accept(offer.id()).text());
    } catch (IOException e) {
      // The offer stays open, so that the agent makes no other and falls back to UDP.
      onRefused("the client cannot map the ring: " + e.getMessage(), now);
    }
  }

  private void release(int id) {
    slots.release(id);
    if (active == id) {
      setActive(NO_SLOT);
    }
  }

  private void setActive(int id) {
    active = id;
    listener.onActive(id != NO_SLOT);
  }

  void close() {
    if (connection != null) {
      connection.close();
      connection = null;
    }
  }
}
