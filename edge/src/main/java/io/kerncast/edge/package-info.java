/** The MQTT edge broker. One event loop owns the connections, sessions and retained messages. */
@NullMarked
package io.kerncast.edge;

import org.jspecify.annotations.NullMarked;
