/** Reads messages from the broker's shared rings. Internal: it may change in any release. */
@NullMarked
package io.kerncast.client.ring;

import org.jspecify.annotations.NullMarked;
