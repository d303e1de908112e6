package io.kerncast.operator.ledger;

import io.kerncast.crds.Hook;
import io.kerncast.operator.fleet.Verdict;
import org.jspecify.annotations.Nullable;

/** What a Topic's status should say. */
public record TopicFacts(Verdict ready, int subscribers, @Nullable Hook path) {}
