/**
 * The agent's half of the overflow queue. Every publish that the agent copies waits here in its
 * topic's queue, and is sent in a GSO batch when the device has capacity.
 */
@NullMarked
package io.kerncast.agent.queue;

import org.jspecify.annotations.NullMarked;
