/** Tells the other nodes which topics this one wants, and records which they want. */
@NullMarked
package io.kerncast.agent.mesh;

import org.jspecify.annotations.NullMarked;
