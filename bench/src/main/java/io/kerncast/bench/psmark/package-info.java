/** PSMark's workloads of IoT devices, and users' own. */
@NullMarked
package io.kerncast.bench.psmark;

import org.jspecify.annotations.NullMarked;
