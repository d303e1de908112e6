/**
 * A broker's agents: their DaemonSet, their combined status, and the cleanup of the nodes that they
 * have left.
 */
@NullMarked
package io.kerncast.operator.agents;

import org.jspecify.annotations.NullMarked;
