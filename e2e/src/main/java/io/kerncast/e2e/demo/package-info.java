/** The program behind {@code make demo}. */
@NullMarked
package io.kerncast.e2e.demo;

import org.jspecify.annotations.NullMarked;
