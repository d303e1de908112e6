/** The demo. */
@NullMarked
package io.kerncast.e2e.lab;

import org.jspecify.annotations.NullMarked;
