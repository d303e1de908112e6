/** The bounds on memory, and what enforces them. */
@NullMarked
package io.kerncast.edge.limits;

import org.jspecify.annotations.NullMarked;
