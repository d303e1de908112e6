package io.kerncast.client;

import java.io.IOException;

/** A request was not sent, because no subscription on any node matches its topic. */
public final class NoRespondersException extends IOException {
  NoRespondersException(String topic) {
    super("no responders on " + topic);
  }
}
