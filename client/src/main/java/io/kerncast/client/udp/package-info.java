/** The socket that a client needs, and its portable implementation. */
@NullMarked
package io.kerncast.client.udp;

import org.jspecify.annotations.NullMarked;
