/** The agent's UDP sockets, and the socket path for publishes that no program has served. */
@NullMarked
package io.kerncast.agent.socket;

import org.jspecify.annotations.NullMarked;
