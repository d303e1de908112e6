package io.kerncast.bpf.datapath;

import static java.util.stream.Collectors.toMap;

import io.kerncast.bpf.datapath.Extents.Extent;
import io.kerncast.bpf.datapath.Fanouts.Fanout;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** Sets of subscribers, each with its routes. Any number of topics may point to one. */
public final class SubscriberSetMap {
  /** The publishes that a route serves: over this IP version, from a peer or not. */
  public record RouteKey(boolean v6, boolean relayed) {
    public static final List<RouteKey> ALL =
        List.of(
            new RouteKey(false, false), new RouteKey(false, true), new RouteKey(true, false), new RouteKey(true, true));

    /** Its place in {@link #ALL}, and in {@code struct subscriber set}. */
    public int index() {
      return (v6 ? 2 : 0) + (relayed ? 1 : 0);
    }
  }

  /** The earliest hook that serves a route. With no room there is no route, as after remove. */
  public enum Placement {
    XDP,
    TC,
    NO_ROOM
  }

  private record Installed(Extent list, @Nullable Fanout fanout) {}

  /** One subscriber set in the maps. The agent serves each way that has no route. */
  public final class Slot {
    private final int index;
    private final @Nullable Installed[] routes = new Installed[RouteKey.ALL.size()];

    private Slot(int index) {
      this.index = index;
    }

    int index() {
      return index;
    }

    /** Switches to the route in one step. */
    public Placement put(RouteKey key, Route route) {
      Optional<Fanout> fanout = fanoutFor(route);
      Optional<Extent> list =
          lists.write(route, fanout.map(Fanout::slot).orElse(0), d -> lanes.getOrDefault(d, 0));
      if (list.isEmpty()) {
        fanout.ifPresent(fanouts::release);
        remove(key);
        return Placement.NO_ROOM;
      }
      replace(key, new Installed(list.get(), fanout.orElse(null)));
      return fanout.isPresent() ? Placement.XDP : Placement.TC;
    }

    public void remove(RouteKey key) {
      replace(key, null);
    }

    private void replace(RouteKey key, @Nullable Installed next) {
      Installed old = routes[key.index()];
      routes[key.index()] = next;
      Words.publishInt(
          slots.at(index),
          (long) key.index() * Integer.BYTES,
          next == null ? 0 : next.list().start());
      if (old != null) {
        lists.retire(old.list());
        if (old.fanout() != null) {
          fanouts.release(old.fanout());
        }
      }
    }

    /** Call once no topic points to it. */
    public void close() {
      RouteKey.ALL.forEach(this::remove);
      slots.retire(index);
    }
  }

  private final Slots slots;
  private final DestinationLists lists;
  private final Fanouts fanouts;
  private final Map<Integer, Integer> lanes;

  /** {@code lanes} is a live view, by device, of those that XDP may send by. */
  SubscriberSetMap(Slots slots, DestinationLists lists, Fanouts fanouts, Map<Integer, Integer> lanes) {
    this.slots = slots;
    this.lists = lists;
    this.fanouts = fanouts;
    this.lanes = lanes;
  }

  /** Empty if there is no room. */
  public Optional<Slot> open() {
    return slots.take().map(Slot::new);
  }

  /** A broadcast makes its copies before a group's turn is known, so each needs one device. */
  private Optional<Fanout> fanoutFor(Route route) {
    if (!Route.fitsXdp(route.entries())
        || route.handoffToken() != Route.NO_HANDOFF_TOKEN
        || route.entries().isEmpty()
        || !route.groups().stream().allMatch(SubscriberSetMap::isOnOneDevice)) {
      return Optional.empty();
    }
    Map<Integer, Integer> copies =
        route.entries().stream().collect(toMap(e -> e.getFirst().device(), _ -> 1, Integer::sum));
    return lanes.keySet().containsAll(copies.keySet())
        ? fanouts.acquire(new Fanouts.Shape(copies))
        : Optional.empty();
  }

  private static boolean isOnOneDevice(List<Destination> group) {
    return group.stream().allMatch(member -> member.device() == group.getFirst().device());
  }
}
