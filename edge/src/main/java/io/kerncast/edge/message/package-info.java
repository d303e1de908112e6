/** An application message, as it is queued, stored and sent to other edges. */
@NullMarked
package io.kerncast.edge.message;

import org.jspecify.annotations.NullMarked;
