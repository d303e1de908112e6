/** Classifies the datagrams that reach the agent, and answers the requests among them. */
@NullMarked
package io.kerncast.agent.control;

import org.jspecify.annotations.NullMarked;
