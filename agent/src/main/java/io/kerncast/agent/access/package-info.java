/** Who may talk to the broker, and who may be sent to. */
@NullMarked
package io.kerncast.agent.access;

import org.jspecify.annotations.NullMarked;
