package io.kerncast.edge.session;

import io.kerncast.edge.message.Message;

/** A last message. Its expiry is a duration, which starts when it is published. */
public record Will(Message message, long delaySeconds) {}
