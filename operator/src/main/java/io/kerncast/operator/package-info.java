/** The operator's process: its options, its start and end, and its health. */
@NullMarked
package io.kerncast.operator;

import org.jspecify.annotations.NullMarked;
