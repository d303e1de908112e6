/** What a client holds at its broker for a while: subscriptions and channel numbers. No I/O. */
@NullMarked
package io.kerncast.client.lease;

import org.jspecify.annotations.NullMarked;
