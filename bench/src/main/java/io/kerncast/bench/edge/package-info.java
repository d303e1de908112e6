/** The suite that measures the MQTT edge, through a client that shares no code with the edge. */
@NullMarked
package io.kerncast.bench.edge;

import org.jspecify.annotations.NullMarked;
