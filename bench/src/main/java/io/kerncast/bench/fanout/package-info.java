/** One topic's cost, loss, latency and highest rate, as the number of subscribers grows. */
@NullMarked
package io.kerncast.bench.fanout;

import org.jspecify.annotations.NullMarked;
