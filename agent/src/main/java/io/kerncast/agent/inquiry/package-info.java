/** Answers the TOPICS and EXPLAIN requests, which describe a running broker and its topics. */
@NullMarked
package io.kerncast.agent.inquiry;

import org.jspecify.annotations.NullMarked;
