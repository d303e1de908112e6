/**
 * An in-memory index of everything that the operator watches. It works out which objects a change
 * affects, so the cost of a change does not grow with the number of objects. No I/O.
 */
@NullMarked
package io.kerncast.operator.index;

import org.jspecify.annotations.NullMarked;
