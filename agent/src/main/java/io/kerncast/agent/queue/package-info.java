/**
 * The agent's half of the overflow queue. Every copy that the agent makes waits here, with its
 * topic, and leaves in a GSO batch when its device has room.
 */
@NullMarked
package io.kerncast.agent.queue;

import org.jspecify.annotations.NullMarked;
