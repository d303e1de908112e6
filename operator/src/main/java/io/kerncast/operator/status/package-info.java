/** Conditions, and the writing of status and events. */
@NullMarked
package io.kerncast.operator.status;

import org.jspecify.annotations.NullMarked;
