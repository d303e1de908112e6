package io.kerncast.bpf.datapath;

import static java.util.stream.Collectors.toMap;

import java.util.List;
import java.util.Map;

/**
 * The destinations that the kernel copies a publish to.
 *
 * @param entries each entry gets one copy, for the destination that its selection picks; with no
 *     entries and no rings, the publish is dropped and counted
 * @param unreachable the subscribers that get no copy, and count as drops for each publish
 * @param handoffToken if not {@link #NO_HANDOFF_TOKEN}, the publish goes into the overflow queue
 *     with this token once the copies are made, so that the agent serves further destinations
 * @param needsSender whether a queued publish must say who sent it
 * @param rings each gets one record
 */
public record Route(
    List<List<Destination>> entries,
    int unreachable,
    long handoffToken,
    boolean needsSender,
    List<RingTarget> rings) {
  public static final long NO_HANDOFF_TOKEN = 0;

  /**
   * As in {@code layout.h}. Each publish of a route with more copies goes to the overflow queue.
   */
  private static final int MAX_HOOK_COPIES = 768;

  /** As in {@code budget.h}. The ring cannot drain while XDP fills it. */
  private static final int RING_FRAMES = 224;

  public Route(List<List<Destination>> entries, int unreachable, long handoffToken) {
    this(entries, unreachable, handoffToken, false, List.of());
  }

  /** Whether XDP can make the copies of one publish without overflowing a ring. */
  public static boolean fitsXdp(List<List<Destination>> entries) {
    return entries.size() <= MAX_HOOK_COPIES
        && copiesByEgress(entries).values().stream().allMatch(copies -> copies <= RING_FRAMES);
  }

  /** A group's copy counts for the device of its first member. */
  static Map<EgressDevice, Integer> copiesByEgress(List<List<Destination>> entries) {
    return entries.stream()
        .collect(toMap(entry -> entry.getFirst().egress(), _ -> 1, Integer::sum));
  }

  /** Whether the shared rings get all copies, so that no device has a part in it. */
  boolean hasOnlyRings() {
    return entries.isEmpty() && !rings.isEmpty() && handoffToken == NO_HANDOFF_TOKEN;
  }

  List<List<Destination>> groups() {
    return entries.stream().filter(Route::isGroup).toList();
  }

  /** One destination that takes only some publishes is a group too. */
  static boolean isGroup(List<Destination> entry) {
    return entry.size() > 1 || !entry.getFirst().selection().equals(Selection.ALL);
  }

  long tunnels() {
    return entries.stream().flatMap(List::stream).filter(each -> each.tunnel() != null).count();
  }

  /** The senders of each group that has some. */
  List<List<IpPrefix>> prefixLists() {
    return entries.stream()
        .map(entry -> entry.getFirst().selection().senders())
        .filter(senders -> !senders.isEmpty())
        .toList();
  }
}
