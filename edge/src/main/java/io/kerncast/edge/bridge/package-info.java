/** Connects the edge to the kernel broker, and through it to UDP clients and other edges. */
@NullMarked
package io.kerncast.edge.bridge;

import org.jspecify.annotations.NullMarked;
