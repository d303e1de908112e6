package io.kerncast.agent.source.kubernetes;

import io.fabric8.kubernetes.api.model.ObjectMeta;
import io.kerncast.agent.subscriptions.DeclaredResource;
import io.kerncast.agent.subscriptions.DeclaredSubscriber;
import io.kerncast.agent.subscriptions.RefusalReason;
import io.kerncast.crds.Declaration;
import io.kerncast.crds.PodsTarget;
import io.kerncast.crds.ServiceTarget;
import io.kerncast.crds.Subscriber;
import io.kerncast.crds.SubscriberSpec;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.util.Comparator;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * The part of a Topic or Subscriber that the agent keeps. It excludes the status, so a status
 * update is not seen as a change.
 */
sealed interface DesiredResource {
  Comparator<DesiredResource> OLDEST_FIRST =
      Comparator.comparing(DesiredResource::declared, DeclaredResource.OLDEST_FIRST);

  /** A Topic, or a Subscriber with an address. Neither has targets to look up. */
  record Static(DeclaredResource declared) implements DesiredResource {}

  /** A Subscriber whose targets come from other objects. */
  sealed interface Dynamic extends DesiredResource {
    /** The Subscriber without its targets. */
    @Override
    DeclaredSubscriber declared();

    default boolean isServedByEveryNode() {
      return declared().isServedByEveryNode();
    }

    /** A target that every node sends to. {@code node} is the address of the one that it is on. */
    default DeclaredSubscriber.Target remoteTarget(
        InetSocketAddress endpoint, boolean isPod, @Nullable InetAddress node) {
      return new DeclaredSubscriber.Target(
          endpoint, false, isPod, declared().options().keepsSender() ? node : null, null);
    }

    default ResolvedResource withTargets(Set<DeclaredSubscriber.Target> targets) {
      return new ResolvedResource(declared().withTargets(targets), null);
    }

    default ResolvedResource refused(RefusalReason reason, String message) {
      return withTargets(Set.of()).withRefusal(reason, message);
    }
  }

  record ToService(DeclaredSubscriber declared, ServiceTarget target) implements Dynamic {}

  record ToPods(DeclaredSubscriber declared, PodsTarget target) implements Dynamic {}

  DeclaredResource declared();

  default String namespace() {
    return declared().namespace();
  }

  default String uid() {
    return declared().id();
  }

  static DesiredResource of(Declaration object) {
    ObjectMeta metadata = object.getMetadata();

    DeclaredResource declared = DeclaredResource.of(metadata.getUid(), object, Long.MAX_VALUE);
    if (object instanceof Subscriber resource
        && declared instanceof DeclaredSubscriber subscriber) {
      SubscriberSpec spec = resource.getSpec();
      if (spec.service() != null) {
        return new ToService(subscriber, spec.service());
      }
      if (spec.pods() != null) {
        return new ToPods(subscriber, spec.pods());
      }
    }
    return new Static(declared);
  }
}
