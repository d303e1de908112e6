package io.kerncast.agent.network;

/** Why a target has no {@link NextHop}. */
public enum NextHopFailure {
  /** There is no route, or its device is down. */
  NO_ROUTE,
  LOCAL,
  /** The route encapsulates, or its device has no Ethernet header. */
  NOT_ETHERNET,
  UNRESOLVED
}
