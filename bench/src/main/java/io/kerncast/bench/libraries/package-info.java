/**
 * The suite that sends large messages to a few subscribers, the usual job of brokerless libraries.
 */
@NullMarked
package io.kerncast.bench.libraries;

import org.jspecify.annotations.NullMarked;
