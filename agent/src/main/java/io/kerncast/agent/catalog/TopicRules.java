package io.kerncast.agent.catalog;

import io.kerncast.bpf.plane.Rate;
import io.kerncast.client.net.Cidr;
import io.kerncast.client.wire.Channel;
import io.kerncast.crds.RateLimit;
import io.kerncast.crds.TopicSpec;
import java.net.InetAddress;
import java.util.List;

/**
 * What is in effect for a topic.
 *
 * @param channel {@link Channel#NONE} unless it has won one
 * @param port {@link #NO_PORT} unless it has won one, and that is open
 * @param publishers empty for anyone; so is {@code subscribers}
 */
public record TopicRules(
    int channel, int port, List<Cidr> publishers, List<Cidr> subscribers, Rate rate) {
  public static final int NO_PORT = 0;
  public static final TopicRules NONE =
      new TopicRules(Channel.NONE, NO_PORT, List.of(), List.of(), Rate.UNLIMITED);

  static TopicRules of(TopicSpec spec, int channel, int port) {
    RateLimit limit = spec.rateLimit();
    TopicRules rules =
        new TopicRules(
            channel,
            port,
            networks(spec.allowPublish()),
            networks(spec.allowSubscribe()),
            limit == null ? Rate.UNLIMITED : Rate.of(limit.messagesPerSecond(), limit.burst()));
    return rules.equals(NONE) ? NONE : rules;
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
