package io.kerncast.bpf.datapath;

import static java.util.stream.Collectors.toMap;

import io.kerncast.bpf.datapath.DevmapPool.Devmap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** Writes subscriber sets and their routes into the maps. Any number of topics may share a set. */
public final class SubscriberSetMap {
  /** Selects one of a set's routes, by the publish's IP version and whether a peer relayed it. */
  public record RouteKey(boolean v6, boolean relayed) {
    public static final List<RouteKey> ALL =
        List.of(
            new RouteKey(false, false),
            new RouteKey(false, true),
            new RouteKey(true, false),
            new RouteKey(true, true));

    /** The key's index in {@link #ALL}, and in {@code struct subscriber_set}. */
    public int index() {
      return (v6 ? 2 : 0) + (relayed ? 1 : 0);
    }
  }

  /**
   * The earliest hook that serves a route. {@code NO_ROOM} means that the maps are full and the
   * route was removed.
   */
  public enum Placement {
    XDP,
    TC,
    NO_ROOM
  }

  private record Installed(DestinationLists.Written list, @Nullable Devmap devmap) {}

  /** One subscriber set in the maps. The agent serves the publishes of each key without a route. */
  public final class Slot {
    private final int index;
    private final @Nullable Installed[] routes = new Installed[RouteKey.ALL.size()];

    private Slot(int index) {
      this.index = index;
    }

    int index() {
      return index;
    }

    /** Replaces the key's route atomically. */
    public Placement put(RouteKey key, Route route) {
      Optional<Devmap> devmap = devmapFor(route);
      Optional<DestinationLists.Written> list =
          lists.write(
              route, devmap.map(Devmap::slot).orElse(0), d -> cursorIndexes.getOrDefault(d, 0));
      if (list.isEmpty()) {
        devmap.ifPresent(devmaps::release);
        remove(key);
        return Placement.NO_ROOM;
      }
      replace(key, new Installed(list.get(), devmap.orElse(null)));
      return devmap.isPresent() || route.hasOnlyRings() ? Placement.XDP : Placement.TC;
    }

    public void remove(RouteKey key) {
      replace(key, null);
    }

    private void replace(RouteKey key, @Nullable Installed next) {
      Installed old = routes[key.index()];
      routes[key.index()] = next;
      AtomicIndex.storeInt(
          slots.at(index),
          (long) key.index() * Integer.BYTES,
          next == null ? 0 : next.list().extent().start());
      if (old != null) {
        lists.retire(old.list());
        if (old.devmap() != null) {
          devmaps.release(old.devmap());
        }
      }
    }

    /** Frees the set. No topic may still point to it. */
    public void close() {
      RouteKey.ALL.forEach(this::remove);
      slots.retire(index);
    }
  }

  private final SlotAllocator slots;
  private final DestinationLists lists;
  private final DevmapPool devmaps;
  private final Map<Integer, Integer> cursorIndexes;

  /** {@code cursorIndexes} is a live view, whose keys are the devices that XDP may send by. */
  SubscriberSetMap(
      SlotAllocator slots,
      DestinationLists lists,
      DevmapPool devmaps,
      Map<Integer, Integer> cursorIndexes) {
    this.slots = slots;
    this.lists = lists;
    this.devmaps = devmaps;
    this.cursorIndexes = cursorIndexes;
  }

  /** Allocates a set without routes; empty if the map is full. */
  public Optional<Slot> open() {
    return slots.take().map(Slot::new);
  }

  /**
   * Returns a devmap if XDP can serve the route. A broadcast picks a copy's device before a group's
   * member is chosen, so all members of a group must be behind one device.
   */
  private Optional<Devmap> devmapFor(Route route) {
    if (!Route.fitsXdp(route.entries())
        || route.handoffToken() != Route.NO_HANDOFF_TOKEN
        || route.entries().isEmpty()
        || route.needsSender()
        || !route.entries().stream().flatMap(List::stream).allMatch(Destination::isPlain)
        || !route.groups().stream().allMatch(SubscriberSetMap::isOnOneDevice)) {
      return Optional.empty();
    }
    Map<Integer, Integer> copies =
        route.entries().stream().collect(toMap(e -> e.getFirst().device(), _ -> 1, Integer::sum));
    return cursorIndexes.keySet().containsAll(copies.keySet())
        ? devmaps.acquire(new DevmapPool.Shape(copies))
        : Optional.empty();
  }

  private static boolean isOnOneDevice(List<Destination> group) {
    return group.stream().allMatch(member -> member.device() == group.getFirst().device());
  }
}
