/** Decides which Topic owns each name, channel and port, and which rules apply to it. */
@NullMarked
package io.kerncast.agent.catalog;

import org.jspecify.annotations.NullMarked;
