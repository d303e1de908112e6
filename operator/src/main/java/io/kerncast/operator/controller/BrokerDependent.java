package io.kerncast.operator.controller;

import io.fabric8.kubernetes.api.model.HasMetadata;
import io.javaoperatorsdk.operator.api.reconciler.Context;
import io.javaoperatorsdk.operator.processing.dependent.Matcher.Result;
import io.javaoperatorsdk.operator.processing.dependent.kubernetes.CRUDKubernetesDependentResource;
import io.javaoperatorsdk.operator.processing.event.ResourceID;
import io.kerncast.crds.PubSubBroker;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/**
 * An object in the operator's namespace that a broker owns, written by server-side apply.
 *
 * <p>Each subclass lets a create overwrite an existing object. An object that has lost its labels
 * is missing from the cache, and the apply restores them.
 */
abstract class BrokerDependent<R extends HasMetadata>
    extends CRUDKubernetesDependentResource<R, PubSubBroker> {

  BrokerDependent(Class<R> kind) {
    super(kind);
  }

  abstract String objectName(PubSubBroker broker, WorkflowInput input);

  /** Looks the object up by name. The SDK would build the desired object, which needs spec.edge. */
  @Override
  public Optional<R> getSecondaryResource(PubSubBroker broker, Context<PubSubBroker> context) {
    WorkflowInput input = WorkflowInput.from(context);
    return eventSource()
        .orElseThrow()
        .get(new ResourceID(objectName(broker, input), input.settings().namespace()));
  }

  @Override
  public Result<R> match(R actual, R desired, PubSubBroker broker, Context<PubSubBroker> context) {
    return WorkflowInput.from(context).applied().isUpToDate(actual, desired)
        ? Result.computed(true, desired)
        : super.match(actual, desired, broker, context);
  }

  @Override
  public R create(R desired, PubSubBroker broker, Context<PubSubBroker> context) {
    R stored = super.create(desired, broker, context);
    WorkflowInput.from(context).applied().record(desired, stored);
    return stored;
  }

  @Override
  public R update(R actual, R desired, PubSubBroker broker, Context<PubSubBroker> context) {
    R stored = super.update(actual, desired, broker, context);
    WorkflowInput.from(context).applied().record(desired, stored);
    return stored;
  }

  /** Does not repeat a deletion that waits for a finalizer, as a load balancer's Service does. */
  @Override
  protected void handleDelete(
      PubSubBroker broker, @Nullable R actual, Context<PubSubBroker> context) {
    if (actual != null && !actual.isMarkedForDeletion()) {
      super.handleDelete(broker, actual, context);
    }
  }
}
