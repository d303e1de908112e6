/** The agent's command line, and its life inside Quarkus. */
@NullMarked
package io.kerncast.agent;

import org.jspecify.annotations.NullMarked;
