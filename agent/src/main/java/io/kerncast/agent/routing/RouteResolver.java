package io.kerncast.agent.routing;

import io.kerncast.agent.access.AccessPolicy;
import io.kerncast.agent.catalog.MulticastTopic;
import io.kerncast.agent.network.NextHop;
import io.kerncast.agent.network.NextHopResolver;
import io.kerncast.agent.subscriptions.CopyOptions;
import io.kerncast.agent.subscriptions.MergedSubscriber;
import io.kerncast.agent.subscriptions.MergedSubscribers;
import io.kerncast.agent.subscriptions.Subscription;
import io.kerncast.bpf.datapath.SubscriberSetMap.RouteKey;
import io.kerncast.crds.Hook;
import java.net.InetAddress;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Comparator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.stream.Stream;

/**
 * Turns subscribers into recipients and routes, according to the node's network as it is now.
 *
 * @param probes whether the agent has a data plane, and so the privilege to probe a dead host
 * @param xdpVersion see {@link KernelRoutes#put}
 */
record RouteResolver(
    NextHopResolver network,
    AccessPolicy policy,
    SharedReaders sharedReaders,
    boolean probes,
    int xdpVersion) {
  SubscriberSet.Recipients recipients(
      int setId, SubscriberSet.Key key, MergedSubscribers mergedSubscribers) {
    RecipientFactory factory = factory(setId, key);
    RecipientList direct = recipientList(factory, key, mergedSubscribers);
    MergedSubscribers local = mergedSubscribers.local();
    return new SubscriberSet.Recipients(
        direct,
        local.size() == mergedSubscribers.size() ? direct : recipientList(factory, key, local));
  }

  private RecipientFactory factory(int setId, SubscriberSet.Key key) {
    return new RecipientFactory(
        network, policy, setId, key.multicast().map(MulticastTopic::scopedGroup).orElse(null));
  }

  /**
   * Leaves out dead hosts. One would keep its topic off XDP, and its copies would fill the socket's
   * buffer. In a group, the other endpoints get its share.
   */
  private RecipientList recipientList(
      RecipientFactory factory, SubscriberSet.Key key, MergedSubscribers mergedSubscribers) {
    Map<Recipient, SharedReaders.Placement> readers = new LinkedHashMap<>();
    List<MergedSubscriber> others = new ArrayList<>();
    for (MergedSubscriber subscriber : mergedSubscribers.all()) {
      placementOf(subscriber, key)
          .ifPresentOrElse(
              placement -> readers.put(factory.of(subscriber).orElseThrow(), placement),
              () -> others.add(subscriber));
    }
    List<List<Recipient>> entries =
        Stream.concat(others.stream().map(List::of), mergedSubscribers.groups().stream())
            .map(entry -> reachable(factory, entry))
            .filter(entry -> !entry.isEmpty())
            .toList();
    return new RecipientList(
        entries,
        RingRecipients.of(readers),
        others.size() + mergedSubscribers.groups().size() - entries.size());
  }

  private Optional<SharedReaders.Placement> placementOf(
      MergedSubscriber subscriber, SubscriberSet.Key key) {
    Subscription subscription = subscriber.subscription();
    return subscription.kind() == Subscription.Kind.CLIENT
            && subscription.options().equals(CopyOptions.PLAIN)
        ? sharedReaders.find(subscriber.endpoint(), key.filters(), key.allowed())
        : Optional.empty();
  }

  private List<Recipient> reachable(RecipientFactory factory, List<MergedSubscriber> entry) {
    List<Recipient> recipients = new ArrayList<>(entry.size());
    for (MergedSubscriber subscriber : entry) {
      if (!(probes && factory.isUnreachable(subscriber))) {
        factory.of(subscriber).ifPresent(recipients::add);
      }
    }
    return List.copyOf(recipients);
  }

  boolean isUnreachable(SubscriberSet set, MergedSubscriber subscriber) {
    return probes && factory(set.id(), set.key()).isUnreachable(subscriber);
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
    RecipientList direct = recipients.direct();
    return Stream.concat(
            direct.entries().stream().map(List::getFirst), direct.rings().readers().stream())
        .map(recipient -> paths[new RouteKey(recipient.isV6(), false).index()])
        .max(Comparator.naturalOrder());
  }

  RoutePlan plan(int setId, RecipientList recipientList, RouteKey routeKey) {
    return RoutePlan.of(recipientList, routeKey.v6(), recipient -> nextHop(setId, recipient));
  }

  Optional<NextHop> nextHop(int setId, Recipient recipient) {
    InetAddress source = recipient.source().getAddress();
    return switch (recipient.packetPath()) {
      case null -> network.nextHop(setId, source, recipient.target().getAddress());
      case PacketPath.Frame frame -> Optional.of(frame.hop());
      case PacketPath.Routed _ -> Optional.empty();
      case PacketPath.Tunneled tunnel -> network.nextHop(setId, source, tunnel.peer().getAddress());
    };
  }
}
