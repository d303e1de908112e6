package io.kerncast.agent.sharedmemory;

import io.kerncast.client.wire.RingMessage;
import io.kerncast.linux.Descriptor;
import java.net.InetSocketAddress;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** A client that has asked for a shared ring. It is known by the endpoint that has subscribed. */
final class Reader {
  /** The agent's end of a reader's Unix socket. */
  interface Connection {
    /** If this fails, the connection is closed, and the reader is disconnected later. */
    void send(RingMessage message, List<Descriptor> descriptors);

    void close();
  }

  final InetSocketAddress endpoint;
  final List<ReaderSlot> slots = new ArrayList<>();
  boolean sleeps;

  /** Null after a restart of the agent, and once the reader has gone. */
  @Nullable Connection connection;

  /** For a reader that an earlier agent has left: when it is given up, unless it has connected. */
  long reconnectByNanos = Long.MAX_VALUE;

  /** Null while it has no subscription. */
  @Nullable Interests interests;

  /** Since when its ring has not suited it. */
  long misplacedNanos = Long.MAX_VALUE;

  /** The refusal that it was last told. */
  String refusal = "";

  Reader(InetSocketAddress endpoint) {
    this.endpoint = endpoint;
  }

  Optional<ReaderSlot> slot(ReaderSlot.State state) {
    return slots.stream().filter(slot -> slot.state == state).findFirst();
  }

  Optional<ReaderSlot> slot(int id) {
    return slots.stream().filter(slot -> slot.id == id).findFirst();
  }

  void send(RingMessage message) {
    if (connection != null) {
      connection.send(message, List.of());
    }
  }
}
