/** The UDP protocol's messages and their encoding; see docs/protocol.md. */
@NullMarked
package io.kerncast.client.wire;

import org.jspecify.annotations.NullMarked;
