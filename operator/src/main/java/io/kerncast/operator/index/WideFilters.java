package io.kerncast.operator.index;

import io.kerncast.crds.FilterReport;
import io.kerncast.crds.FilterStatus;
import io.kerncast.operator.agents.IndexedReport;
import java.util.Comparator;
import java.util.List;
import java.util.stream.Collectors;

/** Sums up the nodes' wide filters for the broker's status. */
final class WideFilters {
  // Every agent reads the status, and each node may report other filters.
  private static final int MAX_LISTED = 256;

  private WideFilters() {}

  /** The filters with the most subscribers come first. */
  static List<FilterStatus> of(List<IndexedReport> nodes) {
    return nodes.stream()
        .flatMap(node -> node.report().filters().stream())
        .collect(Collectors.groupingBy(FilterReport::filter))
        .values()
        .stream()
        .map(WideFilters::sum)
        .sorted(
            Comparator.comparingInt(FilterStatus::subscribers)
                .reversed()
                .thenComparing(FilterStatus::filter))
        .limit(MAX_LISTED)
        .toList();
  }

  private static FilterStatus sum(List<FilterReport> reports) {
    var endpoints = new EndpointCount();
    reports.forEach(report -> endpoints.add(report.local(), report.addresses(), 1));
    return new FilterStatus(
        reports.getFirst().filter(),
        endpoints.total(0),
        reports.stream().map(FilterReport::path).max(Comparator.naturalOrder()).orElseThrow());
  }
}
