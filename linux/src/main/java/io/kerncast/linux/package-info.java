/** What the broker needs from Linux and the JDK lacks: netlink, batched UDP, namespaces. */
@NullMarked
package io.kerncast.linux;

import org.jspecify.annotations.NullMarked;
