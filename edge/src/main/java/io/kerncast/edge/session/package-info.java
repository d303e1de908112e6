/** MQTT's session state, which can outlast a connection: subscriptions, wills and expiry. */
@NullMarked
package io.kerncast.edge.session;

import org.jspecify.annotations.NullMarked;
