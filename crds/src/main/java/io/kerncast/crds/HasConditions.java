package io.kerncast.crds;

import java.util.List;
import java.util.Optional;

/** What every status that the operator writes has. */
public interface HasConditions {
  long observedGeneration();

  List<Condition> conditions();

  default Optional<Condition> condition(String type) {
    return conditions().stream().filter(condition -> condition.type().equals(type)).findFirst();
  }
}
