/** Benchmarks: the product and its baselines, side by side in one run. */
@NullMarked
package io.kerncast.bench;

import org.jspecify.annotations.NullMarked;
