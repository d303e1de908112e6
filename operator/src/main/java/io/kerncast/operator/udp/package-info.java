/** Topics that show the names which clients use over UDP alone. */
@NullMarked
package io.kerncast.operator.udp;

import org.jspecify.annotations.NullMarked;
