/** Follows the Subscribers' targets that change by themselves: names, groups and closed ports. */
@NullMarked
package io.kerncast.agent.targets;

import org.jspecify.annotations.NullMarked;
