package io.kerncast.edge.store;

/** The store's maps. Their names are part of its format. */
public enum Table {
  SESSIONS,
  SUBSCRIPTIONS,
  MESSAGES,
  DELIVERIES,
  RECEIPTS,
  RETAINED
}
