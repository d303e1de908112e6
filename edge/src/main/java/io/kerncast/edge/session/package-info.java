/** MQTT's state, apart from any connection: sessions, queues, subscriptions, retained messages. */
@NullMarked
package io.kerncast.edge.session;

import org.jspecify.annotations.NullMarked;
