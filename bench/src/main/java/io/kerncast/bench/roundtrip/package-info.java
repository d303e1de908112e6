/** Small messages there and back, as a control loop sends them. */
@NullMarked
package io.kerncast.bench.roundtrip;

import org.jspecify.annotations.NullMarked;
