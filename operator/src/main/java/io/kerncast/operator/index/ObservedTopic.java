package io.kerncast.operator.index;

import io.kerncast.crds.Hook;
import io.kerncast.operator.status.ConditionValue;
import org.jspecify.annotations.Nullable;

/** What the index knows about a Topic, which becomes its status. */
public record ObservedTopic(ConditionValue ready, int subscribers, @Nullable Hook path) {}
