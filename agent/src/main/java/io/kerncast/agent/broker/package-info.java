/** One node's broker, which connects the other packages, and the thread that runs it. */
@NullMarked
package io.kerncast.agent.broker;

import org.jspecify.annotations.NullMarked;
