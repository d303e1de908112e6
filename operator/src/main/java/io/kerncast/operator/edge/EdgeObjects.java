package io.kerncast.operator.edge;

import io.fabric8.kubernetes.api.model.HasMetadata;
import io.fabric8.kubernetes.api.model.Pod;
import io.fabric8.kubernetes.api.model.Service;
import io.fabric8.kubernetes.api.model.apps.StatefulSet;
import java.util.List;
import java.util.Optional;

/** What the caches hold under one broker's edge label. */
public record EdgeObjects(List<StatefulSet> statefulSets, List<Service> services, List<Pod> pods) {
  Optional<StatefulSet> statefulSet(String name) {
    return named(statefulSets, name);
  }

  Optional<Service> service(String name) {
    return named(services, name);
  }

  private static <T extends HasMetadata> Optional<T> named(List<T> objects, String name) {
    return objects.stream().filter(each -> each.getMetadata().getName().equals(name)).findAny();
  }
}
