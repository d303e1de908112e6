/** What outlives an agent: its places on the hooks, and the state that it alone knows. */
@NullMarked
package io.kerncast.bpf.pins;

import org.jspecify.annotations.NullMarked;
