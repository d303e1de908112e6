/** The monotonic clock, which tests replace, and timers on it. */
@NullMarked
package io.kerncast.agent.time;

import org.jspecify.annotations.NullMarked;
