/** The suite that simulates IoT devices, from PSMark's workloads or a user's file. */
@NullMarked
package io.kerncast.bench.psmark;

import org.jspecify.annotations.NullMarked;
