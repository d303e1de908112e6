/** Runs the MQTT edge brokers that a broker's spec.edge asks for. */
@NullMarked
package io.kerncast.operator.edge;

import org.jspecify.annotations.NullMarked;
