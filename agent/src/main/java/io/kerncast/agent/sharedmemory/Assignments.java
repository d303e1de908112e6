package io.kerncast.agent.sharedmemory;

import io.kerncast.agent.routing.SharedReaders;
import io.kerncast.agent.subscriptions.ClientSubscriptions;
import io.kerncast.agent.subscriptions.SubscriptionTable;
import io.kerncast.bpf.datapath.SharedRing;
import io.kerncast.bpf.datapath.SubscriberSetMap.Placement;
import io.kerncast.client.net.Cidr;
import java.net.InetSocketAddress;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;

/** The slots that the routes name. Only the broker's thread uses it. */
final class Assignments implements SharedReaders {
  /**
   * A reader's slot.
   *
   * @param added the filters that it has taken while others shared its ring. Their messages go by
   *     UDP until it has moved, so that they cannot overtake those others.
   */
  private record Assignment(Placement placement, Interests ofRing, Set<String> added) {}

  private final ClientSubscriptions clients;
  private final SubscriptionTable table;
  private final Map<InetSocketAddress, Assignment> byReader = new HashMap<>();

  Assignments(ClientSubscriptions clients, SubscriptionTable table) {
    this.clients = clients;
    this.table = table;
  }

  @Override
  public Optional<Placement> find(
      InetSocketAddress client, List<String> filters, List<Cidr> allowed) {
    Assignment assignment = byReader.get(client);
    if (assignment == null || !assignment.ofRing().permissions().cover(allowed)) {
      return Optional.empty();
    }
    Set<String> own = clients.filtersOf(client);
    return filters.stream()
            .anyMatch(filter -> own.contains(filter) && !assignment.added().contains(filter))
        ? Optional.of(assignment.placement())
        : Optional.empty();
  }

  void put(InetSocketAddress reader, Placement placement, Interests ofRing) {
    Assignment old = byReader.put(reader, new Assignment(placement, ofRing, new HashSet<>()));
    table.markChanged(
        old != null && old.placement().equals(placement) ? old.added() : clients.filtersOf(reader));
  }

  void remove(InetSocketAddress reader) {
    if (byReader.remove(reader) != null) {
      table.markChanged(clients.filtersOf(reader));
    }
  }

  void clear() {
    List.copyOf(byReader.keySet()).forEach(this::remove);
  }

  void onFilterChanged(InetSocketAddress client, String filter) {
    Assignment assignment = byReader.get(client);
    if (assignment == null) {
      return;
    }
    SharedRing ring = assignment.placement().slot().ring();
    boolean ringHasIt =
        assignment.ofRing().filters().contains(filter)
            && assignment.ofRing().bridgeFilters().contains(filter)
                == clients.bridgeFiltersOf(client).contains(filter);
    if (ringHasIt || !clients.filtersOf(client).contains(filter)) {
      assignment.added().remove(filter);
    } else if (byReader.values().stream()
            .filter(each -> each.placement().slot().ring().equals(ring))
            .count()
        > 1) {
      assignment.added().add(filter);
    }
  }

  int size() {
    return byReader.size();
  }
}
