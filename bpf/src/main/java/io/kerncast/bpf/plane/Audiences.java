package io.kerncast.bpf.plane;

import static java.util.stream.Collectors.toMap;

import io.kerncast.bpf.plane.Extents.Extent;
import io.kerncast.bpf.plane.Fanouts.Fanout;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** Sets of subscribers, each with its routes. Any number of topics may point to one. */
public final class Audiences {
  /** The publishes that a route serves: over this IP version, from a peer or not. */
  public record Way(boolean v6, boolean relayed) {
    public static final List<Way> ALL =
        List.of(
            new Way(false, false), new Way(false, true), new Way(true, false), new Way(true, true));

    /** Its place in {@link #ALL}, and in {@code struct audience}. */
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

  /** One audience in the maps. The agent serves each way that has no route. */
  public final class Slot {
    private final int index;
    private final @Nullable Installed[] routes = new Installed[Way.ALL.size()];

    private Slot(int index) {
      this.index = index;
    }

    int index() {
      return index;
    }

    /** Switches to the route in one step. */
    public Placement put(Way way, Route route) {
      Optional<Fanout> fanout = fanoutFor(route);
      Optional<Extent> list =
          lists.write(route, fanout.map(Fanout::slot).orElse(0), d -> lanes.getOrDefault(d, 0));
      if (list.isEmpty()) {
        fanout.ifPresent(fanouts::release);
        remove(way);
        return Placement.NO_ROOM;
      }
      replace(way, new Installed(list.get(), fanout.orElse(null)));
      return fanout.isPresent() ? Placement.XDP : Placement.TC;
    }

    public void remove(Way way) {
      replace(way, null);
    }

    private void replace(Way way, @Nullable Installed next) {
      Installed old = routes[way.index()];
      routes[way.index()] = next;
      Words.publishInt(
          slots.at(index),
          (long) way.index() * Integer.BYTES,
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
      Way.ALL.forEach(this::remove);
      slots.retire(index);
    }
  }

  private final Slots slots;
  private final DestinationLists lists;
  private final Fanouts fanouts;
  private final Map<Integer, Integer> lanes;

  /** {@code lanes} is a live view, by device, of those that XDP may send by. */
  Audiences(Slots slots, DestinationLists lists, Fanouts fanouts, Map<Integer, Integer> lanes) {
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
        || route.receipt() != Route.NO_RECEIPT
        || route.entries().isEmpty()
        || !route.groups().stream().allMatch(Audiences::isOnOneDevice)) {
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
