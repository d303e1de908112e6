/** The edge's limits, and the memory accounting and backpressure that enforce them. */
@NullMarked
package io.kerncast.edge.limits;

import org.jspecify.annotations.NullMarked;
