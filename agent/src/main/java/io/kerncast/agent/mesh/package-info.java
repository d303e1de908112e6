/** Tells the other nodes which topics this one needs, and subscribes them to theirs. */
@NullMarked
package io.kerncast.agent.mesh;

import org.jspecify.annotations.NullMarked;
