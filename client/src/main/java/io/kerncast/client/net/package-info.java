/** Parses and formats IP addresses, endpoints and networks. */
@NullMarked
package io.kerncast.client.net;

import org.jspecify.annotations.NullMarked;
