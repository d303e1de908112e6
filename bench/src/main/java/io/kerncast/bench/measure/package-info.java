/** Generates load through any system's clients, and counts and times the deliveries. */
@NullMarked
package io.kerncast.bench.measure;

import org.jspecify.annotations.NullMarked;
