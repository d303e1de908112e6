/** The suite that measures the round trip of small messages, such as a control loop sends. */
@NullMarked
package io.kerncast.bench.roundtrip;

import org.jspecify.annotations.NullMarked;
