/** Follows the node's devices, routes and neighbours. */
@NullMarked
package io.kerncast.agent.network;

import org.jspecify.annotations.NullMarked;
