/** IP addresses and networks as people write them. Nothing here resolves a host name. */
@NullMarked
package io.kerncast.client.net;

import org.jspecify.annotations.NullMarked;
