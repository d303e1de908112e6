package io.kerncast.crds;

import com.fasterxml.jackson.databind.annotation.JsonDeserialize;
import io.fabric8.kubernetes.api.model.HasMetadata;
import io.fabric8.kubernetes.api.model.Namespaced;

/** A resource that agents program into a broker's tables. */
// Without this, Jackson finds HasMetadata's deserializer, which guesses the class from the kind.
@JsonDeserialize
public sealed interface Declaration extends HasMetadata, Namespaced permits Topic, Subscriber {
  String brokerName();

  /** The topic's name on the wire; for a Subscriber, that or a filter or a channel. */
  String topicName();
}
