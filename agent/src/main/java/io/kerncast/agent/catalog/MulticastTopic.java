package io.kerncast.agent.catalog;

import io.kerncast.bpf.datapath.ScopedGroup;
import io.kerncast.client.net.Endpoints;
import io.kerncast.crds.Sha256;
import java.net.InetAddress;
import java.nio.ByteBuffer;
import java.util.Objects;
import java.util.Optional;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/**
 * A multicast group as a topic, such as {@code $multicast/trading/239.1.1.1}. Its subscribers are
 * the pods that have joined the group, and its messages are IP packets.
 *
 * @param namespace that of the pods which share the group; {@link #CLUSTER} if all pods do
 */
public record MulticastTopic(String namespace, InetAddress group) {
  public static final String CLUSTER = "";

  private static final String PREFIX = "$multicast/";
  private static final Pattern NAME =
      Pattern.compile(Pattern.quote(PREFIX) + "(?:([-a-z0-9]{1,63})/)?([0-9a-f.:]+)");

  /** Empty for any other topic. A group has one spelling. */
  public static Optional<MulticastTopic> parse(String name) {
    if (!name.startsWith(PREFIX)) {
      return Optional.empty();
    }
    Matcher parts = NAME.matcher(name);
    try {
      return Optional.of(parts)
          .filter(Matcher::matches)
          .map(
              _ ->
                  new MulticastTopic(
                      Objects.requireNonNullElse(parts.group(1), CLUSTER),
                      Endpoints.parseAddress(parts.group(2))))
          .filter(topic -> topic.group.isMulticastAddress() && topic.name().equals(name));
    } catch (IllegalArgumentException notAnAddress) {
      return Optional.empty();
    }
  }

  public static boolean isOne(String name) {
    return parse(name).isPresent();
  }

  /** The number by which the programs and the tunnels know a namespace's pods. */
  public static long scopeOf(String namespace) {
    return ByteBuffer.wrap(Sha256.of(PREFIX + namespace)).getLong() | 1;
  }

  public String name() {
    return PREFIX + (namespace.isEmpty() ? "" : namespace + "/") + Endpoints.format(group);
  }

  public ScopedGroup scopedGroup() {
    return new ScopedGroup(scopeOf(namespace), group);
  }

  /** Whether a Topic in this namespace may set the group's rules. */
  public boolean belongsTo(String otherNamespace) {
    return namespace.isEmpty() || namespace.equals(otherNamespace);
  }
}
