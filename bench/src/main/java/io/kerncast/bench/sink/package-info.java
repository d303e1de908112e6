/** A BPF program that counts deliveries in place of real subscribers. */
@NullMarked
package io.kerncast.bench.sink;

import org.jspecify.annotations.NullMarked;
