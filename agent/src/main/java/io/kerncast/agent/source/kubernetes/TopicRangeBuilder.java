package io.kerncast.agent.source.kubernetes;

import io.kerncast.crds.TopicReport;
import java.util.ArrayList;
import java.util.List;

/**
 * Shortens a report by merging consecutive Topics with equal counts into one range. So many Topics
 * that each have one subscriber on the node still fit.
 */
final class TopicRangeBuilder {
  /** Shorter ranges are not merged, so that a small report names each topic. */
  private static final int MIN_RANGE_TOPICS = 8;

  private final List<TopicReport> entries = new ArrayList<>();
  private final List<TopicReport> range = new ArrayList<>();

  /** Topics must come in the order of their names. */
  void add(TopicReport topic) {
    if (!range.isEmpty() && !range.getFirst().countsLike(topic)) {
      endRange();
    }
    range.add(topic);
  }

  /** Ends the current range. Call it for each omitted Topic, because no range may include one. */
  void endRange() {
    if (range.size() >= MIN_RANGE_TOPICS) {
      entries.add(range.getFirst().extendedThrough(range.getLast().name()));
    } else {
      entries.addAll(range);
    }
    range.clear();
  }

  List<TopicReport> finish() {
    endRange();
    return entries;
  }
}
