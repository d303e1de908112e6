/** The client commands: pub, sub and topics. */
@NullMarked
package io.kerncast.cli;

import org.jspecify.annotations.NullMarked;
