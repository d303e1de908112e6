/** Pins what must outlive an agent: its hook attachments, and the state that only it knows. */
@NullMarked
package io.kerncast.bpf.pins;

import org.jspecify.annotations.NullMarked;
