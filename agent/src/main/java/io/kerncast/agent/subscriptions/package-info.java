/** Records who has subscribed to what, whether over UDP or through a resource. */
@NullMarked
package io.kerncast.agent.subscriptions;

import org.jspecify.annotations.NullMarked;
