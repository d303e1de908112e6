/** A broker's MQTT edges: their StatefulSet, their Services and their status. */
@NullMarked
package io.kerncast.operator.edge;

import org.jspecify.annotations.NullMarked;
