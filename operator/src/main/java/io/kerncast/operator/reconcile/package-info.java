/** The reconcilers, and the watches that feed the ledger, on the Java Operator SDK. */
@NullMarked
package io.kerncast.operator.reconcile;

import org.jspecify.annotations.NullMarked;
