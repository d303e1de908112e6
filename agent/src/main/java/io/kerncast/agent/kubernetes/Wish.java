package io.kerncast.agent.kubernetes;

import io.fabric8.kubernetes.api.model.ObjectMeta;
import io.kerncast.agent.subscriptions.Declared;
import io.kerncast.crds.Declaration;
import io.kerncast.crds.Delivery;
import io.kerncast.crds.PodsTarget;
import io.kerncast.crds.ServiceTarget;
import io.kerncast.crds.Subscriber;
import io.kerncast.crds.SubscriberSpec;
import java.util.Comparator;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * What an agent keeps of a Topic or Subscriber. A new status leaves it equal.
 *
 * @param declared without the targets that take other objects to resolve
 */
record Wish(
    Declared declared,
    String namespace,
    @Nullable ServiceTarget service,
    @Nullable PodsTarget pods) {
  static final Comparator<Wish> OLDEST_FIRST =
      Comparator.comparing(Wish::declared, Declared.OLDEST_FIRST);

  static Wish of(Declaration object) {
    ObjectMeta metadata = object.getMetadata();
    SubscriberSpec spec = object instanceof Subscriber subscriber ? subscriber.getSpec() : null;
    return new Wish(
        Declared.of(metadata.getUid(), object, Long.MAX_VALUE),
        metadata.getNamespace().intern(),
        spec == null ? null : spec.service(),
        spec == null ? null : spec.pods());
  }

  String uid() {
    return declared.id();
  }

  /** Whether each node needs all of the target's endpoints, to pick one and send straight to it. */
  boolean picksOne() {
    return declared.delivery() == Delivery.ONE;
  }

  Resolved to(Set<Declared.Target> targets) {
    return new Resolved(declared.withTargets(targets), null);
  }

  Resolved refused(String reason, String message) {
    return to(Set.of()).refusedInPart(reason, message);
  }
}
