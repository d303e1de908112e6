package io.kerncast.agent.routing;

import io.kerncast.bpf.datapath.SharedRingMaps;
import io.kerncast.client.net.Cidr;
import java.net.InetSocketAddress;
import java.util.List;
import java.util.Optional;

/** Tells routing which clients get their copies through a shared ring. */
public interface SharedReaders {
  SharedReaders NONE = (_, _, _) -> Optional.empty();

  /** A client's slot, and whether it waits at the slot's doorbell. */
  record Placement(SharedRingMaps.Slot slot, boolean sleeps) {}

  /**
   * Empty if the client gets this topic by UDP.
   *
   * @param filters the filters that match the topic, whoever has them
   * @param allowed the topic's allowSubscribe
   */
  Optional<Placement> find(InetSocketAddress client, List<String> filters, List<Cidr> allowed);
}
