package io.kerncast.agent.routing;

import io.kerncast.agent.network.NextHopFailure;
import java.util.Locale;

/** Why a copy is not made in XDP. Those that lead to the socket path come last. */
public enum FallbackReason {
  GROUP("the endpoints that take turns are behind several devices"),
  PER_SENDER(
      "its copies depend on the sender, are sampled, are multicast or are for a queue group, which XDP cannot do"),
  POD("pods publish to it, and XDP serves only what arrives from outside the node"),
  DEVICE("the device toward it has no XDP"),
  WIDE(
      "the topic has more subscribers than a ring holds, so TC serves it, and above 768 the overflow queue; spread them over more devices or nodes"),
  IP_VERSION(
      "the topic has IPv4 and IPv6 subscribers, and the agent serves those of the other version than the publish; use one"),
  GROUP_MEMBER("another of the endpoints that take turns needs the socket path"),
  MIXED_COPIES(
      "it gets copies with two formats or sources, or its tunnel differs from another Subscriber's in format; make the Subscribers alike"),
  NEIGHBOUR("its next hop is not resolved yet; that passes by itself"),
  ROUTE("its route encapsulates, or leaves by a device without Ethernet"),
  NAT(
      "it subscribed through NAT on this node, and is masqueraded or no pod of this node; subscribe at the node's own address"),
  LOCAL("it is a process on the node itself; run it in a pod or on another host"),
  NO_ROOM(
      "the kernel's maps have no room for it; raise limits.subscriptions, or have fewer filters or allowPublish networks"),
  PUBLISHER(
      "most of its publishes miss the hooks; they exceed the MTU, come from the node itself, or arrive on a device where no hook sees them"),
  NODE("the node has no earlier hook"),
  NO_ROUTE("the node has no route to it, or the device is down, so it gets nothing"),
  UNREACHABLE(
      "its next hop does not answer ARP or NDP, so it gets nothing; check its address, and that its host is up");

  private final String meaning;

  FallbackReason(String meaning) {
    this.meaning = meaning;
  }

  static FallbackReason of(NextHopFailure cause) {
    return switch (cause) {
      case NO_ROUTE -> NO_ROUTE;
      case LOCAL -> LOCAL;
      case NOT_ETHERNET -> ROUTE;
      case UNRESOLVED -> NEIGHBOUR;
    };
  }

  public String word() {
    return name().toLowerCase(Locale.ROOT);
  }

  public String meaning() {
    return meaning;
  }

  /** Whether no copy arrives at all. */
  public boolean isUndeliverable() {
    return compareTo(NO_ROUTE) >= 0;
  }
}
