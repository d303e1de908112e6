/** Who wants which topic: the desired state, from all sources, within the limits. */
@NullMarked
package io.kerncast.agent.subscriptions;

import org.jspecify.annotations.NullMarked;
