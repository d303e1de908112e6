package io.kerncast.edge.session;

import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.SequencedMap;
import java.util.Set;
import java.util.concurrent.Future;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;

/** All that the edge holds for one client identifier. */
public final class Session {
  static final long CONNECTED = 0;

  final long number;
  final String clientId;

  /** Whether its subscriptions and messages are stored. */
  final boolean durable;

  final Map<String, Subscription> subscriptions = HashMap.newHashMap(1);

  /** Identifiers of the QoS 2 messages that came from the client and await its PUBREL. */
  final Set<Integer> receipts = new HashSet<>();

  /** By filter. Each call queues one more retained message, or returns false at the end. */
  final SequencedMap<String, BooleanSupplier> feeds = new LinkedHashMap<>();

  private final Outbox outbox;

  @Nullable Client client;
  @Nullable Will will;
  @Nullable Future<?> timer;
  long subscriptionBytes;
  long expirySeconds;
  long leftAtMillis;
  boolean isRecorded;

  Session(long number, String clientId, boolean durable, Queues queues) {
    this.number = number;
    this.clientId = clientId;
    this.durable = durable;
    this.outbox = new Outbox(queues, this);
  }

  public Outbox outbox() {
    return outbox;
  }

  public boolean hasReceipt(int packetId) {
    return receipts.contains(packetId);
  }

  public boolean isSubscribedTo(String filter) {
    return subscriptions.containsKey(filter);
  }
}
