package io.kerncast.agent.control;

import static java.util.Objects.requireNonNull;

import io.kerncast.agent.network.NodeNetwork;
import io.kerncast.agent.subscriptions.ClientSubscriptions;
import io.kerncast.agent.subscriptions.Subscription;
import io.kerncast.linux.Conntrack;
import java.net.InetSocketAddress;
import java.util.HashMap;
import java.util.Map;

/**
 * Keeps the conntrack entries of the pods that have subscribed at a Service's address. The
 * programs' copies carry that address and pass no connection tracking, so the flow would expire.
 * The agent's own copies need it, or they would come from the node's address, which a connected
 * socket refuses. kube-proxy also deletes the flow whenever it takes the agent for not ready.
 */
public final class ServiceFlows {
  /** Well below Linux's shortest default timeout for a UDP flow, which is 30 s. */
  private static final int PERIOD_TICKS = 10;

  /** The errors for the copies that left without a flow have arrived after this many ticks. */
  private static final int RESTORED_TICKS = 3;

  private final ClientSubscriptions clients;
  private final NodeNetwork network;
  private final Map<InetSocketAddress, Integer> ticksSinceRestored = new HashMap<>();
  private long tick;

  public ServiceFlows(ClientSubscriptions clients, NodeNetwork network) {
    this.clients = clients;
    this.network = network;
  }

  public void keepAllAlive() {
    clients.serviceClients().forEach(this::keepAlive);
  }

  /**
   * Call it every second. Each call takes its share of the clients. The first ones take all,
   * because kube-proxy may still be acting on the end of the previous agent.
   */
  public void keepSomeAlive() {
    tick++;
    ticksSinceRestored.replaceAll((_, ticks) -> ticks + 1);
    ticksSinceRestored.values().removeIf(ticks -> ticks >= RESTORED_TICKS);
    clients
        .serviceClients()
        .forEach(
            (client, subscription) -> {
              if (tick <= PERIOD_TICKS || (client.hashCode() + tick) % PERIOD_TICKS == 0) {
                keepAlive(client, subscription);
              }
            });
  }

  /**
   * Restores the flow of a request, if it was deleted while the request waited. Returns false if
   * the request has come from another port than its client's, after a clash of flows. The client
   * then asks again, which must not make a second subscriber.
   */
  boolean admit(Conntrack.Flow received) {
    if (clients.serviceClients().isEmpty()) {
      return true;
    }
    Conntrack.Flow sent = network.beforeNat(received);
    if (!clients.serviceClients().containsKey(sent.source())) {
      return true;
    }
    boolean remapped = !sent.source().equals(received.source());
    if (remapped || (sent.equals(received) && !network.isUntranslated(received))) {
      keepAlive(sent.source());
    }
    return !remapped;
  }

  /** Call it before an answer. One without the flow would make a flow that clashes with it. */
  void keepAlive(InetSocketAddress client) {
    Subscription subscription = clients.serviceClients().get(client);
    if (subscription != null) {
      keepAlive(client, subscription);
    }
  }

  private void keepAlive(InetSocketAddress client, Subscription subscription) {
    if (network.keepNat(
        new Conntrack.Flow(client, requireNonNull(subscription.service())),
        new Conntrack.Flow(client, requireNonNull(subscription.via())))) {
      ticksSinceRestored.put(client, 0);
    }
  }

  /** Restores the client's flow if need be, and returns whether it has just been without one. */
  public boolean hasLostFlow(InetSocketAddress client) {
    keepAlive(client);
    return ticksSinceRestored.containsKey(client);
  }
}
