/** Large messages to a few subscribers, where brokerless libraries are at home. */
@NullMarked
package io.kerncast.bench.libraries;

import org.jspecify.annotations.NullMarked;
