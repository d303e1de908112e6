package io.kerncast.agent.routing;

import io.kerncast.agent.access.AccessPolicy;
import io.kerncast.agent.network.Hop;
import io.kerncast.agent.network.NodeNetwork;
import io.kerncast.agent.subscriptions.Member;
import io.kerncast.agent.subscriptions.Members;
import io.kerncast.bpf.plane.Audiences.Way;
import io.kerncast.bpf.plane.Egress;
import io.kerncast.crds.Hook;
import java.net.InetSocketAddress;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Comparator;
import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;

/**
 * Turns members into recipients and routes, by the node's network as it is now.
 *
 * @param probes whether the agent has a data plane, and so the privilege to probe a dead host
 * @param xdpVersion see {@link KernelRoutes#put}
 */
record Resolver(NodeNetwork network, AccessPolicy policy, boolean probes, int xdpVersion) {
  Reach.Ways ways(Reach reach, Members members) {
    Audience direct = audience(reach, members);
    Members local = members.local();
    return new Reach.Ways(direct, local.size() == members.size() ? direct : audience(reach, local));
  }

  /**
   * A dead host is left out: it would hold its topic off XDP, and its queued copies would fill the
   * socket's buffer. In a group, the others take its turns.
   */
  private Audience audience(Reach reach, Members members) {
    List<List<Recipient>> entries =
        Stream.concat(members.all().stream().map(List::of), members.groups().stream())
            .map(entry -> reachable(reach, entry))
            .filter(entry -> !entry.isEmpty())
            .toList();
    return new Audience(entries, members.all().size() + members.groups().size() - entries.size());
  }

  private List<Recipient> reachable(Reach reach, List<Member> entry) {
    List<Recipient> recipients = new ArrayList<>(entry.size());
    for (Member member : entry) {
      InetSocketAddress source = sourceFor(member);
      if (!isUnreachable(reach, source, member)) {
        Egress egress =
            network
                .hop(reach.id, source.getAddress(), member.endpoint().getAddress())
                .map(Hop::egress)
                .orElse(Egress.UNKNOWN);
        recipients.add(new Recipient(source, member.endpoint(), member.claim(), egress));
      }
    }
    return List.copyOf(recipients);
  }

  private InetSocketAddress sourceFor(Member member) {
    return policy.sourceFor(member.endpoint(), Optional.ofNullable(member.claim().via()));
  }

  boolean isUnreachable(Reach reach, Member member) {
    return isUnreachable(reach, sourceFor(member), member);
  }

  private boolean isUnreachable(Reach reach, InetSocketAddress source, Member member) {
    return probes
        && network.isUnreachable(reach.id, source.getAddress(), member.endpoint().getAddress());
  }

  /**
   * Writes the reach's routes. Returns the slowest path of a copy, if published over an IP version
   * that a recipient has.
   */
  Optional<Hook> install(Reach reach) {
    Reach.Ways ways = reach.ways;
    KernelRoutes kernel = reach.kernel;
    Hook[] paths = new Hook[Way.ALL.size()];
    Arrays.fill(paths, Hook.SOCKET);
    for (Way way : Way.ALL) {
      if (kernel != null && ways != null && !(way.relayed() && policy.relays().isEmpty())) {
        paths[way.index()] = kernel.put(way, plan(reach, ways.of(way.relayed()), way), xdpVersion);
      } else if (kernel != null) {
        kernel.remove(way);
      }
    }
    return ways == null
        ? Optional.of(Hook.SOCKET)
        : ways.direct().entries().stream()
            .map(entry -> paths[new Way(entry.getFirst().isV6(), false).index()])
            .max(Comparator.naturalOrder());
  }

  RoutePlan plan(Reach reach, Audience audience, Way way) {
    return RoutePlan.of(audience, way.v6(), recipient -> hop(reach, recipient));
  }

  Optional<Hop> hop(Reach reach, Recipient recipient) {
    return network.hop(reach.id, recipient.source().getAddress(), recipient.target().getAddress());
  }
}
