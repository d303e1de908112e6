/** What all suites share: their common options, and running systems in turns. */
@NullMarked
package io.kerncast.bench.run;

import org.jspecify.annotations.NullMarked;
