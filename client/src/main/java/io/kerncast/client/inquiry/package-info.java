/** Queries a broker's topics and state, for the commands. Not part of the library's API. */
@NullMarked
package io.kerncast.client.inquiry;

import org.jspecify.annotations.NullMarked;
