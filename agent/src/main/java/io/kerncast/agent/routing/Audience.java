package io.kerncast.agent.routing;

import static java.util.stream.Collectors.groupingBy;
import static java.util.stream.Collectors.mapping;
import static java.util.stream.Collectors.toList;

import io.kerncast.bpf.linux.UdpSender.Target;
import java.net.Inet6Address;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * Who gets a publish. They are encoded for the socket path on first use, which for most never
 * comes.
 */
public final class Audience {
  static final Audience NOBODY = new Audience(List.of(), 0);

  /** Names one of the broker's sockets. */
  public record Outlet(boolean v6, int port) {}

  private final List<Recipient> recipients;
  private final int unreachable;
  private @Nullable Map<Outlet, List<Target>> targets;

  Audience(List<Recipient> recipients, int unreachable) {
    this.unreachable = unreachable;
    this.recipients = recipients;
  }

  List<Recipient> recipients() {
    return recipients;
  }

  /** How many more there would be, if their next hops answered. */
  public int unreachable() {
    return unreachable;
  }

  public int size() {
    return recipients.size();
  }

  public Map<Outlet, List<Target>> targets() {
    if (targets == null) {
      targets =
          recipients.stream()
              .collect(
                  groupingBy(
                      r ->
                          new Outlet(
                              r.target().getAddress() instanceof Inet6Address,
                              r.source().getPort()),
                      mapping(r -> new Target(r.source().getAddress(), r.target()), toList())));
    }
    return targets;
  }
}
