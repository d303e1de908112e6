/** Resources from the Kubernetes API, and the BrokerNode that reports back. */
@NullMarked
package io.kerncast.agent.source.kubernetes;

import org.jspecify.annotations.NullMarked;
