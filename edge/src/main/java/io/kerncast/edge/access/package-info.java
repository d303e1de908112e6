/** Passwords and certificates, from files that may change. */
@NullMarked
package io.kerncast.edge.access;

import org.jspecify.annotations.NullMarked;
