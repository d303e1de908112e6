/** The native side of what benchmarks compare Kerncast with. The broker uses none of it. */
@NullMarked
package io.kerncast.bpf.baseline;

import org.jspecify.annotations.NullMarked;
