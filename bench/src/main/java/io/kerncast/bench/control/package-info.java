/** How fast an agent takes subscriptions, and what that does to a running topic. */
@NullMarked
package io.kerncast.bench.control;

import org.jspecify.annotations.NullMarked;
