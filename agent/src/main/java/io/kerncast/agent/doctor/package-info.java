/** The read-only checks of {@code kerncast doctor}. */
@NullMarked
package io.kerncast.agent.doctor;

import org.jspecify.annotations.NullMarked;
