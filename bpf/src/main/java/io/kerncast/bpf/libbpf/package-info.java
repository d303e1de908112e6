/** Objects, programs, maps and links over the jextract bindings. Nothing here knows the broker. */
@NullMarked
package io.kerncast.bpf.libbpf;

import org.jspecify.annotations.NullMarked;
