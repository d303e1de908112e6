package io.kerncast.agent.control;

import static java.util.Objects.requireNonNull;

import io.kerncast.agent.network.NodeNetwork;
import io.kerncast.agent.subscriptions.ClientSubscriptions;
import io.kerncast.agent.subscriptions.Subscription;
import io.kerncast.linux.Conntrack;
import java.net.InetSocketAddress;

/**
 * Keeps the conntrack entries of the pods that have subscribed at a Service's address. The
 * programs' copies carry that address and pass no connection tracking, so the flow would expire.
 * The agent's own copies need it, or they would come from the node's address, which a connected
 * socket refuses.
 */
public final class ServiceFlows {
  /** Well below Linux's shortest default timeout for a UDP flow, which is 30 s. */
  private static final int PERIOD_TICKS = 10;

  private final ClientSubscriptions clients;
  private final NodeNetwork network;
  private int tick;

  public ServiceFlows(ClientSubscriptions clients, NodeNetwork network) {
    this.clients = clients;
    this.network = network;
  }

  public void keepAllAlive() {
    clients.serviceClients().forEach(this::keepAlive);
  }

  /** Call it every second. Each call takes its share of the clients. */
  public void keepSomeAlive() {
    tick = (tick + 1) % PERIOD_TICKS;
    clients
        .serviceClients()
        .forEach(
            (client, subscription) -> {
              if (Math.floorMod(client.hashCode(), PERIOD_TICKS) == tick) {
                keepAlive(client, subscription);
              }
            });
  }

  private void keepAlive(InetSocketAddress client, Subscription subscription) {
    network.keepNat(
        new Conntrack.Flow(client, requireNonNull(subscription.service())),
        new Conntrack.Flow(client, requireNonNull(subscription.via())));
  }
}
