package io.kerncast.linux;

import io.kerncast.linux.RouteNetlink.Neighbour;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;

/** Receives the kernel's notifications of changes to the node's network. */
public final class NetworkEvents implements AutoCloseable {
  // RTNLGRP_: link, neighbour, IPv4 address, route and rule, IPv6 address, route and rule, next
  // hop.
  private static final int[] GROUPS = {1, 3, 5, 7, 8, 9, 11, 19, 32};

  /**
   * A summary of the notifications.
   *
   * @param topology whether a device, address, route or rule changed, or notifications were lost
   */
  public record Changes(boolean topology, List<Neighbour> neighbours) {}

  private final NetlinkSocket socket;

  public NetworkEvents() {
    int mask = 0;
    for (int group : GROUPS) {
      mask |= 1 << (group - 1);
    }
    socket = new NetlinkSocket(NetlinkSocket.ROUTE, mask);
  }

  public Descriptor descriptor() {
    return socket.descriptor();
  }

  /** What has happened since the last call. Does not wait. */
  public Changes drain() {
    Optional<List<NetlinkMessage>> messages = socket.notifications();
    boolean topology = messages.isEmpty();
    List<Neighbour> neighbours = new ArrayList<>();
    for (NetlinkMessage message : messages.orElse(List.of())) {
      switch (message.type()) {
        case RouteNetlink.RTM_NEWNEIGH, RouteNetlink.RTM_DELNEIGH ->
            RouteNetlink.neighbour(message).ifPresent(neighbours::add);
        case RouteNetlink.RTM_GETNEIGH -> {} // a request to a user-space resolver
        default -> topology = true;
      }
    }
    return new Changes(topology, neighbours);
  }

  @Override
  public void close() {
    socket.close();
  }
}
