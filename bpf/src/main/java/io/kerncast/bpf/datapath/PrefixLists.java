package io.kerncast.bpf.datapath;

import io.kerncast.bpf.libbpf.BpfMap;
import java.nio.ByteBuffer;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;

/**
 * Writes the lists of {@code allowPublish}, {@code upstreams} and {@code senders} into the {@code
 * prefix_lists} map. Users of the same networks share a list.
 */
final class PrefixLists implements AutoCloseable {
  static final int EMPTY = 0;

  /** As in {@code maps.h}. */
  private static final int MAX_NETWORKS = 65_536;

  private static final class SharedList {
    final int number;
    int users;

    SharedList(int number) {
      this.number = number;
    }
  }

  private final BpfMap map;
  private final RcuReclaimer reclaimer;
  private final Map<List<IpPrefix>, SharedList> lists = new HashMap<>();
  private int latestNumber = EMPTY;
  private int networks;

  PrefixLists(BpfMap map, RcuReclaimer reclaimer) {
    this.map = map;
    this.reclaimer = reclaimer;
  }

  /** Acquires all of the lists or, if the map is full, none. Returns whether it has them. */
  boolean acquireAll(List<List<IpPrefix>> wanted) {
    for (int i = 0; i < wanted.size(); i++) {
      if (acquire(wanted.get(i)).isEmpty()) {
        releaseAll(wanted.subList(0, i));
        return false;
      }
    }
    return true;
  }

  void releaseAll(List<List<IpPrefix>> acquired) {
    acquired.forEach(this::release);
  }

  /** The number by which the programs know a list that has been acquired. */
  int numberOf(List<IpPrefix> list) {
    SharedList shared = lists.get(list);
    return shared == null ? EMPTY : shared.number;
  }

  private Optional<Integer> acquire(List<IpPrefix> list) {
    if (list.isEmpty()) {
      return Optional.of(EMPTY);
    }
    Optional<SharedList> shared =
        reclaimer.allocate(() -> Optional.ofNullable(lists.get(list)).or(() -> write(list)));
    shared.ifPresent(found -> found.users++);
    return shared.map(found -> found.number);
  }

  private Optional<SharedList> write(List<IpPrefix> list) {
    if (networks + list.size() > MAX_NETWORKS) {
      return Optional.empty();
    }
    SharedList shared = new SharedList(++latestNumber);
    list.forEach(each -> map.put(Layout.listed(shared.number, each), ByteBuffer.allocate(1)));
    networks += list.size();
    lists.put(list, shared);
    return Optional.of(shared);
  }

  private void release(List<IpPrefix> list) {
    SharedList shared = lists.get(list);
    if (shared != null && --shared.users == 0) {
      lists.remove(list);
      reclaimer.retire(
          () -> {
            list.forEach(each -> map.remove(Layout.listed(shared.number, each)));
            networks -= list.size();
          });
    }
  }

  @Override
  public void close() {
    map.close();
  }
}
