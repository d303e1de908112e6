package io.kerncast.bpf.datapath;

import io.kerncast.bpf.libbpf.BpfMap;
import java.nio.ByteBuffer;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;

/**
 * Writes the {@code allowPublish} lists into the {@code publishers} map. Topics that allow the same
 * networks share a list.
 */
final class PublisherLists implements AutoCloseable {
  static final int ANYONE = 0;

  /** As in {@code maps.h}. */
  private static final int MAX_NETWORKS = 65_536;

  private static final class SharedList {
    final int number;
    int topics;

    SharedList(int number) {
      this.number = number;
    }
  }

  private final BpfMap map;
  private final RcuReclaimer reclaimer;
  private final Map<List<IpPrefix>, SharedList> lists = new HashMap<>();
  private int latestNumber = ANYONE;
  private int networks;

  PublisherLists(BpfMap map, RcuReclaimer reclaimer) {
    this.map = map;
    this.reclaimer = reclaimer;
  }

  /** Returns the list's number, or empty if the map is full. */
  Optional<Integer> acquire(List<IpPrefix> list) {
    if (list.isEmpty()) {
      return Optional.of(ANYONE);
    }
    Optional<SharedList> shared =
        reclaimer.allocate(() -> Optional.ofNullable(lists.get(list)).or(() -> write(list)));
    shared.ifPresent(found -> found.topics++);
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

  void release(List<IpPrefix> list) {
    SharedList shared = lists.get(list);
    if (shared != null && --shared.topics == 0) {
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
