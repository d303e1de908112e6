/** What the suites share: their common options, and the loop that runs their benchmarks. */
@NullMarked
package io.kerncast.bench.run;

import org.jspecify.annotations.NullMarked;
