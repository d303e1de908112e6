/** A client's state that expires: subscription leases and cached channels. No I/O happens here. */
@NullMarked
package io.kerncast.client.lease;

import org.jspecify.annotations.NullMarked;
