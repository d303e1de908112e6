package io.kerncast.crds;

import static org.assertj.core.api.Assertions.assertThat;

import io.fabric8.kubernetes.client.utils.KubernetesSerialization;
import java.util.Map;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class SelectorTest {
  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
      {}                                                                      | true
      {matchLabels: {app: risk}}                                              | true
      {matchLabels: {app: risk, tier: a}}                                     | false
      {matchExpressions: [{key: app, operator: In, values: [a, risk]}]}       | true
      {matchExpressions: [{key: tier, operator: In, values: [a]}]}            | false
      {matchExpressions: [{key: app, operator: NotIn, values: [risk]}]}       | false
      {matchExpressions: [{key: tier, operator: NotIn, values: [a]}]}         | true
      {matchExpressions: [{key: app, operator: Exists}]}                      | true
      {matchExpressions: [{key: app, operator: DoesNotExist}]}                | false
      {matchLabels: {app: a}, matchExpressions: [{key: app, operator: Exists}]} | false
      """)
  void matchesAsKubernetesDoes(String selector, boolean matches) {
    Access access =
        new KubernetesSerialization().unmarshal("namespaces: " + selector, Access.class);
    assertThat(access.namespaces().matches(Map.of("app", "risk"))).isEqualTo(matches);
  }
}
