/** The systems that benchmarks compare, each behind {@link io.kerncast.bench.peers.Clients}. */
@NullMarked
package io.kerncast.bench.peers;

import org.jspecify.annotations.NullMarked;
