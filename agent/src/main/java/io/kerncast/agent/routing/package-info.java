/** Turns subscriptions into routes, for the BPF maps and for the overflow queue. */
@NullMarked
package io.kerncast.agent.routing;

import org.jspecify.annotations.NullMarked;
