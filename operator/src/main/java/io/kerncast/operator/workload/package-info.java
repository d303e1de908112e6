/** The DaemonSet that runs a broker's agents, and the pods that clean up after them. */
@NullMarked
package io.kerncast.operator.workload;

import org.jspecify.annotations.NullMarked;
