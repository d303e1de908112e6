/** CPU per delivery and loss, as the number of subscribers grows. */
@NullMarked
package io.kerncast.bench.fanout;

import org.jspecify.annotations.NullMarked;
