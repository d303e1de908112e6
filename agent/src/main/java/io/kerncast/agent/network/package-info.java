/** The node's devices, addresses and next hops, kept fresh from netlink. */
@NullMarked
package io.kerncast.agent.network;

import org.jspecify.annotations.NullMarked;
