/** Routes messages between sessions, retained messages and the kernel broker. */
@NullMarked
package io.kerncast.edge.routing;

import org.jspecify.annotations.NullMarked;
