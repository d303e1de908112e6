/** From subscriptions to routes, and from routes to the maps. */
@NullMarked
package io.kerncast.agent.routing;

import org.jspecify.annotations.NullMarked;
