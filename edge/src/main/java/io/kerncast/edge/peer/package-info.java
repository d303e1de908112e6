/** Makes the edges act as one broker: for client identifiers, sessions and shared subscriptions. */
@NullMarked
package io.kerncast.edge.peer;

import org.jspecify.annotations.NullMarked;
