/** Gives the node's clients shared rings, and tells routing who reads which. */
@NullMarked
package io.kerncast.agent.sharedmemory;

import org.jspecify.annotations.NullMarked;
