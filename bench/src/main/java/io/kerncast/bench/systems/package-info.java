/**
 * Starts the systems that the benchmarks compare, and connects clients to them. Each one is a
 * {@link io.kerncast.bench.systems.RunningSystem}.
 */
@NullMarked
package io.kerncast.bench.systems;

import org.jspecify.annotations.NullMarked;
