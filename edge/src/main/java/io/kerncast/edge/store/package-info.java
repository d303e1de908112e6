/** What survives a restart. */
@NullMarked
package io.kerncast.edge.store;

import org.jspecify.annotations.NullMarked;
