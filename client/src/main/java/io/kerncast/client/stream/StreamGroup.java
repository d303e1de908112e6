package io.kerncast.client.stream;

import io.kerncast.client.wire.Verb;
import java.util.HashMap;
import java.util.Map;

/** A publisher's open streams that have the same verb and guarantee, by topic. */
public final class StreamGroup {
  public final Verb verb;
  public final boolean repairable;
  final Map<String, OutgoingStream> streams = new HashMap<>();

  public StreamGroup(Verb verb, boolean repairable) {
    this.verb = verb;
    this.repairable = repairable;
  }
}
