/** Offering load to any system's clients, and counting and timing what their subscribers get. */
@NullMarked
package io.kerncast.bench.measure;

import org.jspecify.annotations.NullMarked;
