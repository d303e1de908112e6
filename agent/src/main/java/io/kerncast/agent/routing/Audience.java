package io.kerncast.agent.routing;

import static java.util.stream.Collectors.groupingBy;
import static java.util.stream.Collectors.mapping;
import static java.util.stream.Collectors.toList;

import io.kerncast.bpf.plane.Egress;
import io.kerncast.bpf.plane.Form;
import io.kerncast.bpf.plane.Role;
import io.kerncast.linux.UdpSender.Target;
import java.net.InetSocketAddress;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * Who gets a publish. They are encoded for the socket path on first use, which for most never
 * comes.
 */
public final class Audience {
  public static final Audience NOBODY = new Audience(List.of(), 0);

  /** A device, and the broker's port that copies leave it from. */
  public record Outlet(Egress egress, boolean v6, int port) {}

  /** Recipients with the same one get the same bytes from the same socket. */
  public record Style(Outlet outlet, Form form, Role role) {}

  /** Takes targets that get a batch's messages from one index up to another. */
  public interface Share {
    void accept(Style style, List<Target> targets, int first, int end);
  }

  private record Encoded(Map<Style, List<Target>> all, List<List<Recipient>> groups) {}

  private final List<List<Recipient>> entries;
  private final int unreachable;
  private @Nullable Encoded encoded;
  private final AtomicLong turn =
      new AtomicLong(ThreadLocalRandom.current().nextInt(Integer.MAX_VALUE));

  /** One recipient of each entry gets a copy, and those of an entry take turns. */
  public Audience(List<List<Recipient>> entries, int unreachable) {
    this.entries = entries;
    this.unreachable = unreachable;
  }

  /** Goes on from where the one that it replaces has left off, so that nobody misses a turn. */
  void succeed(Audience earlier) {
    turn.set(earlier.turn.get());
  }

  List<List<Recipient>> entries() {
    return entries;
  }

  /** How many more copies there would be, if their next hops answered. */
  public int unreachable() {
    return unreachable;
  }

  /** Those of its recipients that have these endpoints, each by itself. */
  public Audience only(List<InetSocketAddress> endpoints) {
    Map<InetSocketAddress, Recipient> all = new HashMap<>();
    entries.forEach(entry -> entry.forEach(each -> all.putIfAbsent(each.target(), each)));
    return new Audience(
        endpoints.stream().filter(all::containsKey).map(all::get).map(List::of).toList(), 0);
  }

  public boolean isEmpty() {
    return entries.isEmpty();
  }

  /** Passes those who get the next messages, if their role takes them. For one thread at a time. */
  public void takeTurns(int messages, Predicate<Role> takes, Share share) {
    if (encoded == null) {
      encoded = encode();
    }
    encoded
        .all()
        .forEach(
            (style, targets) -> {
              if (takes.test(style.role())) {
                share.accept(style, targets, 0, messages);
              }
            });
    if (!encoded.groups().isEmpty() && takes.test(Role.PLAIN)) {
      long first = turn.getAndAdd(messages);
      for (int i = 0; i < messages; i++) {
        for (List<Recipient> group : encoded.groups()) {
          Recipient next = group.get((int) ((first + i) % group.size()));
          share.accept(styleOf(next), List.of(targetOf(next)), i, i + 1);
        }
      }
    }
  }

  private Encoded encode() {
    return new Encoded(
        entries.stream()
            .filter(entry -> entry.size() == 1)
            .map(List::getFirst)
            .collect(groupingBy(Audience::styleOf, mapping(Audience::targetOf, toList()))),
        entries.stream().filter(entry -> entry.size() > 1).toList());
  }

  private static Style styleOf(Recipient recipient) {
    return new Style(
        new Outlet(recipient.egress(), recipient.isV6(), recipient.source().getPort()),
        recipient.claim().form(),
        recipient.claim().role());
  }

  private static Target targetOf(Recipient recipient) {
    return new Target(recipient.source().getAddress(), recipient.target());
  }
}
