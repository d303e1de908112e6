/** Connections and their packets. */
@NullMarked
package io.kerncast.edge.mqtt;

import org.jspecify.annotations.NullMarked;
