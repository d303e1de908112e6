package io.kerncast.agent.routing;

import io.kerncast.agent.subscriptions.Claim;
import io.kerncast.agent.subscriptions.Members;
import io.kerncast.bpf.plane.Audiences;
import io.kerncast.client.net.Cidr;
import io.kerncast.crds.Hook;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/**
 * Where the topics go that the same subscriptions match. They share it, so that a filter's
 * subscribers are resolved and stored once, however many topics it matches.
 */
final class Reach {
  /**
   * What decides who gets a topic.
   *
   * @param filters the name, channel and filters that have subscribers and match it
   * @param allowed its allowSubscribe
   */
  record Key(List<String> filters, List<Cidr> allowed) {}

  record Ways(Audience direct, Audience relayed) {
    Audience of(boolean isRelayed) {
      return isRelayed ? relayed : direct;
    }
  }

  /** Each endpoint counts once, under the last kind here that it is of. */
  record Counts(int clients, int pods, int addresses, int peers, boolean grouped) {
    static final Counts NONE = new Counts(0, 0, 0, 0, false);

    static Counts of(Members members) {
      return new Counts(
          members.count(Claim.Kind.CLIENT),
          members.count(Claim.Kind.POD),
          members.count(Claim.Kind.ADDRESS),
          members.count(Claim.Kind.PEER),
          !members.groups().isEmpty());
    }
  }

  final int id;
  final Key key;
  int topics;
  boolean stale = true;

  /** Null if there was no room to keep them; the counts are then rough. */
  volatile @Nullable Ways ways;

  /** What it has taken of that room. */
  int weight;

  Counts counts = Counts.NONE;
  Optional<Hook> path = Optional.of(Hook.SOCKET);
  @Nullable KernelRoutes kernel;

  /** Whether {@link #detour} has been found since it was last built. */
  boolean accounted;

  Optional<Detour> detour = Optional.empty();

  Reach(int id, Key key) {
    this.id = id;
    this.key = key;
  }

  Audiences.@Nullable Slot slot() {
    return kernel == null ? null : kernel.slot();
  }
}
