/** Collects results, and formats them as text, JSON, HTML and SVG. */
@NullMarked
package io.kerncast.bench.report;

import org.jspecify.annotations.NullMarked;
