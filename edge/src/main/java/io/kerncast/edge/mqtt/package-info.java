/** Accepts MQTT connections, and decodes, checks and encodes their packets. */
@NullMarked
package io.kerncast.edge.mqtt;

import org.jspecify.annotations.NullMarked;
