/**
 * The suite that measures how fast an agent accepts subscriptions, and how that affects a running
 * topic.
 */
@NullMarked
package io.kerncast.bench.control;

import org.jspecify.annotations.NullMarked;
