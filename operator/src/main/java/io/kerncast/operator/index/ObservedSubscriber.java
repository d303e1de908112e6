package io.kerncast.operator.index;

import io.kerncast.operator.status.ConditionValue;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** What the index knows about a Subscriber, which becomes its status. */
public record ObservedSubscriber(
    Map<String, ConditionValue> conditions, @Nullable Integer endpoints) {}
