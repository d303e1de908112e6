/** The receiving end of benchmarks. */
@NullMarked
package io.kerncast.bench.sink;

import org.jspecify.annotations.NullMarked;
