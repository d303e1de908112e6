/**
 * Streams, as docs/streams.md specifies them. Nothing here does I/O or reads a clock: times are
 * nanoseconds from any origin in the past, and are passed in.
 */
@NullMarked
package io.kerncast.client.stream;

import org.jspecify.annotations.NullMarked;
