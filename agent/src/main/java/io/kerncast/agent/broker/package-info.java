/** One node's broker: its parts wired together, and the one thread that owns them. */
@NullMarked
package io.kerncast.agent.broker;

import org.jspecify.annotations.NullMarked;
