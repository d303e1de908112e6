package io.kerncast.agent.source.kubernetes;

import io.kerncast.crds.TopicReport;
import java.util.ArrayList;
import java.util.List;

/**
 * Folds neighbouring Topics that are served alike into one entry. A filter reaches names that sort
 * together, so one subscriber to {@code #} adds one entry to a report, however many Topics there
 * are.
 */
final class TopicRuns {
  /** Shorter ones stay apart, so that a small report names each topic. */
  private static final int SHORTEST = 8;

  private final List<TopicReport> entries = new ArrayList<>();
  private final List<TopicReport> run = new ArrayList<>();

  /** Topics must come in the order of their names. */
  void add(TopicReport topic) {
    if (!run.isEmpty() && !run.getFirst().countsLike(topic)) {
      endRun();
    }
    run.add(topic);
  }

  /** For a Topic that is left out, which no run may span. */
  void endRun() {
    if (run.size() >= SHORTEST) {
      entries.add(run.getFirst().extendedThrough(run.getLast().name()));
    } else {
      entries.addAll(run);
    }
    run.clear();
  }

  List<TopicReport> finish() {
    endRun();
    return entries;
  }
}
