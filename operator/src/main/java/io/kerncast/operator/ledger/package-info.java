/**
 * Joins everything that the operator watches, broker by broker, and works out which objects a
 * change affects, so that its cost does not depend on how many others there are. No I/O.
 */
@NullMarked
package io.kerncast.operator.ledger;

import org.jspecify.annotations.NullMarked;
