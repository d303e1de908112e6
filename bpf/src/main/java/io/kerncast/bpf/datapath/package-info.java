/** The broker's programs and maps, as Java values. Only this package knows their layouts. */
@NullMarked
package io.kerncast.bpf.datapath;

import org.jspecify.annotations.NullMarked;
