/** Loads the programs, and keeps them on the right hooks of the right devices. */
@NullMarked
package io.kerncast.agent.attach;

import org.jspecify.annotations.NullMarked;
