package io.kerncast.agent.catalog;

import io.fabric8.kubernetes.api.model.IntOrString;
import io.kerncast.bpf.datapath.Dscp;
import io.kerncast.bpf.datapath.Rate;
import io.kerncast.client.net.Cidr;
import io.kerncast.client.wire.Channel;
import io.kerncast.crds.RateLimit;
import io.kerncast.crds.TopicSpec;
import java.net.InetAddress;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * A topic's channel, raw port, access lists and rate limit, as they are in effect.
 *
 * @param channel {@link Channel#NONE} unless the Topic owns a channel
 * @param port {@link #NO_PORT} unless the Topic owns a port, and that port is open
 * @param publishers the networks that may publish; empty for all
 * @param subscribers the networks that may subscribe; empty for all
 * @param upstreams the networks of the brokers whose copies may be published again
 * @param mirrors whether the port stays with its application
 */
public record TopicRules(
    int channel,
    int port,
    List<Cidr> publishers,
    List<Cidr> subscribers,
    Rate rate,
    List<Cidr> upstreams,
    Dscp dscp,
    boolean mirrors) {
  public static final int NO_PORT = 0;
  public static final TopicRules NONE =
      new TopicRules(
          Channel.NONE, NO_PORT, List.of(), List.of(), Rate.UNLIMITED, List.of(), Dscp.ZERO, false);

  static TopicRules of(TopicSpec spec, int channel, int port) {
    RateLimit limit = spec.rateLimit();
    TopicRules rules =
        new TopicRules(
            channel,
            port,
            networks(spec.allowPublish()),
            networks(spec.allowSubscribe()),
            limit == null ? Rate.UNLIMITED : Rate.of(limit.messagesPerSecond(), limit.burst()),
            networks(spec.upstreams()),
            dscpOf(spec.dscp()),
            spec.mirror());
    return rules.equals(NONE) ? NONE : rules;
  }

  private static Dscp dscpOf(@Nullable IntOrString dscp) {
    if (dscp == null) {
      return Dscp.ZERO;
    }
    return dscp.getIntVal() == null ? Dscp.KEEP : Dscp.of(dscp.getIntVal());
  }

  boolean isRestricted() {
    return !publishers.isEmpty() || !subscribers.isEmpty() || !rate.equals(Rate.UNLIMITED);
  }

  public boolean isUpstream(InetAddress address) {
    return !upstreams.isEmpty() && allows(upstreams, address);
  }

  private static List<Cidr> networks(List<String> texts) {
    return texts.stream().map(Cidr::parse).distinct().toList();
  }

  public boolean allowsPublisher(InetAddress address) {
    return allows(publishers, address);
  }

  public boolean allowsSubscriber(InetAddress address) {
    return allows(subscribers, address);
  }

  public static boolean allows(List<Cidr> list, InetAddress address) {
    return list.isEmpty() || list.stream().anyMatch(network -> network.contains(address));
  }
}
