/** Learns which pods have joined which multicast groups, and takes the Topics' feeds. */
@NullMarked
package io.kerncast.agent.multicast;

import org.jspecify.annotations.NullMarked;
