package io.kerncast.agent.source.kubernetes;

import io.kerncast.crds.Selector;
import java.util.List;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/**
 * The pods to request from the API server for a pods target. The result may include pods that the
 * target does not select.
 *
 * @param labels a label selector in the API's syntax; empty for all pods
 */
record PodQuery(String namespace, String labels) {
  private static final String NAME = "[A-Za-z0-9]([-A-Za-z0-9_.]{0,61}[A-Za-z0-9])?";
  private static final String DNS_LABEL = "[a-z0-9]([-a-z0-9]*[a-z0-9])?";
  private static final Pattern KEY =
      Pattern.compile("((?=[^/]{1,253}/)" + DNS_LABEL + "(\\." + DNS_LABEL + ")*/)?" + NAME);
  private static final Pattern VALUE = Pattern.compile(NAME);

  /** This limit and the next keep the URL short. */
  private static final int MAX_TERMS = 4;

  private static final int MAX_VALUES = 8;

  /**
   * Builds a query from those terms of the selector that the API server is certain to accept. The
   * CRD allows any text in a label, and a rejected query would never sync, which would keep agents
   * from starting. The agent applies the full selector to the result.
   */
  static PodQuery of(String namespace, Selector selector) {
    Stream<Selector.Requirement> equalities =
        selector.matchLabels().entrySet().stream()
            .map(
                label ->
                    new Selector.Requirement(
                        label.getKey(), Selector.Operator.In, List.of(label.getValue())));
    return new PodQuery(
        namespace,
        Stream.concat(equalities, selector.matchExpressions().stream())
            .filter(PodQuery::isSafe)
            .map(PodQuery::term)
            .sorted()
            .limit(MAX_TERMS)
            .collect(Collectors.joining(",")));
  }

  private static boolean isSafe(Selector.Requirement requirement) {
    return KEY.matcher(requirement.key()).matches()
        && requirement.values().size() <= MAX_VALUES
        && requirement.values().stream().allMatch(VALUE.asMatchPredicate())
        // The server would parse these words as operators.
        && Stream.concat(Stream.of(requirement.key()), requirement.values().stream())
            .noneMatch(List.of("in", "notin")::contains);
  }

  private static String term(Selector.Requirement requirement) {
    String values = " (" + String.join(",", requirement.values()) + ")";
    return switch (requirement.operator()) {
      case In -> requirement.key() + " in" + values;
      case NotIn -> requirement.key() + " notin" + values;
      case Exists -> requirement.key();
      case DoesNotExist -> "!" + requirement.key();
    };
  }
}
