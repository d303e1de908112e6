/**
 * Sockets with Linux's UDP_SEGMENT and UDP_GRO, which NIO does not offer. This is the client's only
 * use of java.lang.foreign, and the client works without it.
 */
@NullMarked
package io.kerncast.client.udp.linux;

import org.jspecify.annotations.NullMarked;
