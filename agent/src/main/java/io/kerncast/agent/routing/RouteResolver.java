package io.kerncast.agent.routing;

import io.kerncast.agent.access.AccessPolicy;
import io.kerncast.agent.network.NextHop;
import io.kerncast.agent.network.NextHopResolver;
import io.kerncast.agent.subscriptions.MergedSubscriber;
import io.kerncast.agent.subscriptions.MergedSubscribers;
import io.kerncast.bpf.datapath.EgressDevice;
import io.kerncast.bpf.datapath.SubscriberSetMap.RouteKey;
import io.kerncast.crds.Hook;
import java.net.InetSocketAddress;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Comparator;
import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;

/**
 * Turns subscribers into recipients and routes, according to the node's network as it is now.
 *
 * @param probes whether the agent has a data plane, and so the privilege to probe a dead host
 * @param xdpVersion see {@link KernelRoutes#put}
 */
record RouteResolver(NextHopResolver network, AccessPolicy policy, boolean probes, int xdpVersion) {
  SubscriberSet.Recipients recipients(int setId, MergedSubscribers mergedSubscribers) {
    RecipientList direct = recipientList(setId, mergedSubscribers);
    MergedSubscribers local = mergedSubscribers.local();
    return new SubscriberSet.Recipients(
        direct, local.size() == mergedSubscribers.size() ? direct : recipientList(setId, local));
  }

  /**
   * Leaves out dead hosts. One would keep its topic off XDP, and its copies would fill the socket's
   * buffer. In a group, the other endpoints get its share.
   */
  private RecipientList recipientList(int setId, MergedSubscribers mergedSubscribers) {
    List<List<Recipient>> entries =
        Stream.concat(
                mergedSubscribers.all().stream().map(List::of), mergedSubscribers.groups().stream())
            .map(entry -> reachable(setId, entry))
            .filter(entry -> !entry.isEmpty())
            .toList();
    return new RecipientList(
        entries,
        mergedSubscribers.all().size() + mergedSubscribers.groups().size() - entries.size());
  }

  private List<Recipient> reachable(int setId, List<MergedSubscriber> entry) {
    List<Recipient> recipients = new ArrayList<>(entry.size());
    for (MergedSubscriber subscriber : entry) {
      InetSocketAddress source = sourceFor(subscriber);
      if (!isUnreachable(setId, source, subscriber)) {
        EgressDevice egress =
            network
                .nextHop(setId, source.getAddress(), subscriber.endpoint().getAddress())
                .map(NextHop::egress)
                .orElse(EgressDevice.UNKNOWN);
        recipients.add(
            new Recipient(source, subscriber.endpoint(), subscriber.subscription(), egress));
      }
    }
    return List.copyOf(recipients);
  }

  private InetSocketAddress sourceFor(MergedSubscriber subscriber) {
    return policy.sourceFor(
        subscriber.endpoint(), Optional.ofNullable(subscriber.subscription().via()));
  }

  boolean isUnreachable(int setId, MergedSubscriber subscriber) {
    return isUnreachable(setId, sourceFor(subscriber), subscriber);
  }

  private boolean isUnreachable(int setId, InetSocketAddress source, MergedSubscriber subscriber) {
    return probes
        && network.isUnreachable(setId, source.getAddress(), subscriber.endpoint().getAddress());
  }

  /**
   * Writes a subscriber set's routes. Returns the slowest path that a copy takes, if the publish
   * has the same IP version as its recipient.
   */
  Optional<Hook> install(
      int setId, Optional<SubscriberSet.Recipients> resolved, Optional<KernelRoutes> kernel) {
    if (resolved.isEmpty()) {
      kernel.ifPresent(routes -> RouteKey.ALL.forEach(routes::remove));
      return Optional.of(Hook.SOCKET);
    }
    SubscriberSet.Recipients recipients = resolved.get();
    Hook[] paths = new Hook[RouteKey.ALL.size()];
    Arrays.fill(paths, Hook.SOCKET);
    if (kernel.isPresent()) {
      for (RouteKey key : RouteKey.ALL) {
        if (key.relayed() && policy.relays().isEmpty()) {
          kernel.get().remove(key);
        } else {
          RoutePlan plan = plan(setId, recipients.of(key.relayed()), key);
          paths[key.index()] = kernel.get().put(key, plan, xdpVersion);
        }
      }
    }
    return recipients.direct().entries().stream()
        .map(entry -> paths[new RouteKey(entry.getFirst().isV6(), false).index()])
        .max(Comparator.naturalOrder());
  }

  RoutePlan plan(int setId, RecipientList recipientList, RouteKey routeKey) {
    return RoutePlan.of(recipientList, routeKey.v6(), recipient -> nextHop(setId, recipient));
  }

  Optional<NextHop> nextHop(int setId, Recipient recipient) {
    return network.nextHop(setId, recipient.source().getAddress(), recipient.target().getAddress());
  }
}
