/** A bare MQTT client, and edges of the built product to point it at. */
@NullMarked
package io.kerncast.lab.mqtt;

import org.jspecify.annotations.NullMarked;
