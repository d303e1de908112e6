/** What the edge tells its operator: counters, health and log lines. */
@NullMarked
package io.kerncast.edge.metrics;

import org.jspecify.annotations.NullMarked;
