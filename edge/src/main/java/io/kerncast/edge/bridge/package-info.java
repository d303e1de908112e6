/** The edge as one client of the kernel broker. */
@NullMarked
package io.kerncast.edge.bridge;

import org.jspecify.annotations.NullMarked;
