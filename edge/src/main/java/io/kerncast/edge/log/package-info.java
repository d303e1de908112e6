/** Guards for log lines that clients can cause. The lines themselves go through SLF4J. */
@NullMarked
package io.kerncast.edge.log;

import org.jspecify.annotations.NullMarked;
