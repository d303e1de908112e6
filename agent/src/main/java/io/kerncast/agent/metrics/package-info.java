/** The catalogue of counters, and their export to Prometheus. */
@NullMarked
package io.kerncast.agent.metrics;

import org.jspecify.annotations.NullMarked;
