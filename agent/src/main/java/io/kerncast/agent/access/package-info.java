/** Access control: who may send to the broker, and who may receive from it. */
@NullMarked
package io.kerncast.agent.access;

import org.jspecify.annotations.NullMarked;
