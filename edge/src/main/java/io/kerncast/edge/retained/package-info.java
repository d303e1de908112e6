/** Keeps this edge's retained messages, and shares them with the other edges. */
@NullMarked
package io.kerncast.edge.retained;

import org.jspecify.annotations.NullMarked;
