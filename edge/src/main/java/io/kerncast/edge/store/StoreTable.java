package io.kerncast.edge.store;

/**
 * The key-value tables of the store. Their names and layouts are format 1 of {@code edge.mv}, which
 * later releases must read. Sizes are in bytes, and {@link StoreKeys} writes the numbers in keys.
 *
 * <pre>
 * Table          Key                 Value
 * SESSIONS       session             expiry s (8) | disconnected at ms (8) | length (2), client id
 *                                    [ | will delay s (8) | message ]
 * SUBSCRIPTIONS  session, filter     QoS + 4 x no local + 8 x retain as published (1) | id (4)
 * MESSAGES       message             message
 * DELIVERIES     session, message    QoS + 4 x retain + 8 x sent + 16 x released (1)
 *                                    | packet id (2) | subscription id (4)...
 * RECEIPTS       session, packet id  nothing
 * RETAINED       topic               version (8) | message
 * </pre>
 */
public enum StoreTable {
  SESSIONS,
  SUBSCRIPTIONS,
  /** One copy of each queued message, however many sessions wait for it. */
  MESSAGES,
  /** Each session's queue: references to messages, with the state of their delivery. */
  DELIVERIES,
  /** The QoS 2 publishes that the edge has answered with PUBREC, until their PUBREL. */
  RECEIPTS,
  RETAINED
}
