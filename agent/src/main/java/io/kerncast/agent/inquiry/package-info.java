/** A running broker's account of itself and of its topics: the answers to inquiries. */
@NullMarked
package io.kerncast.agent.inquiry;

import org.jspecify.annotations.NullMarked;
