/** Auto-created Topics, which show the names that clients use over UDP without declaring them. */
@NullMarked
package io.kerncast.operator.udp;

import org.jspecify.annotations.NullMarked;
