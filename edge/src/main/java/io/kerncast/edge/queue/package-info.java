/** Queues messages for each session, and runs MQTT's QoS 1 and 2 flows towards its client. */
@NullMarked
package io.kerncast.edge.queue;

import org.jspecify.annotations.NullMarked;
