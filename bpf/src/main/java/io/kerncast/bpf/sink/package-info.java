/** The receiving end of benchmarks. */
@NullMarked
package io.kerncast.bpf.sink;

import org.jspecify.annotations.NullMarked;
