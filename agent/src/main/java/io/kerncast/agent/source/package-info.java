/** Where the agent gets its broker settings, Topics and Subscribers from. */
@NullMarked
package io.kerncast.agent.source;

import org.jspecify.annotations.NullMarked;
