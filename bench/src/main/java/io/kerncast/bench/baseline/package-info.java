/** Programs and native libraries that the benchmarks compare Kerncast with. */
@NullMarked
package io.kerncast.bench.baseline;

import org.jspecify.annotations.NullMarked;
