/** Figures as a text table, as JSON and as one HTML page. */
@NullMarked
package io.kerncast.bench.report;

import org.jspecify.annotations.NullMarked;
