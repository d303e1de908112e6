/** Writes verdicts into the status of resources, and announces them as events. */
@NullMarked
package io.kerncast.operator.status;

import org.jspecify.annotations.NullMarked;
