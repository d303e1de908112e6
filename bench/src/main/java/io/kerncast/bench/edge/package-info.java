/** The MQTT edge broker under load, seen through a client that shares no code with it. */
@NullMarked
package io.kerncast.bench.edge;

import org.jspecify.annotations.NullMarked;
