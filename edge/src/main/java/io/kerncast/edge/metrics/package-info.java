/** Metrics and health checks, and the reasons that label the counters. */
@NullMarked
package io.kerncast.edge.metrics;

import org.jspecify.annotations.NullMarked;
