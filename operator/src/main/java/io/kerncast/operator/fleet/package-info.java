/** Judges one broker's agents from its DaemonSet, pods and BrokerNodes. No I/O. */
@NullMarked
package io.kerncast.operator.fleet;

import org.jspecify.annotations.NullMarked;
