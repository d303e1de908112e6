/** The DaemonSet that runs a broker's agents, and the reports that they leave behind. */
@NullMarked
package io.kerncast.operator.workload;

import org.jspecify.annotations.NullMarked;
