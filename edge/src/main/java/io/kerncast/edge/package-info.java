/**
 * The MQTT edge broker. One event loop owns all connections, sessions and retained messages.
 *
 * <p>A publish goes from {@code mqtt} to {@code routing}. From there it goes through {@code bridge}
 * to the kernel broker, and through {@code session} into each subscriber's {@code queue}.
 * Dependencies point the same way: mqtt, routing, retained, session, queue, store.
 */
@NullMarked
package io.kerncast.edge;

import org.jspecify.annotations.NullMarked;
