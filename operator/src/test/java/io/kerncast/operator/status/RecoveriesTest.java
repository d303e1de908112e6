package io.kerncast.operator.status;

import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.crds.Refusal;
import io.kerncast.crds.SubscriberStatus;
import java.time.Instant;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import org.junit.jupiter.api.Test;

class RecoveriesTest {
  private static final ConditionValue PROGRAMMED = ConditionReason.PROGRAMMED.withMessage("");
  private static final ConditionValue PENDING = ConditionReason.PENDING.withMessage("");
  private static final ConditionValue REFUSED =
      ConditionValue.refused("a", new Refusal("uid", 1, "ServiceNotFound", ""));

  private Recoveries recoveries = new Recoveries();
  private @Nullable SubscriberStatus status;

  @Test
  void aWarningEndsWithOneEventEvenByWayOfPending() {
    assertThat(write(Map.of("Ready", REFUSED))).isEmpty();
    assertThat(write(Map.of("Ready", PENDING))).isEmpty();
    assertThat(write(Map.of("Ready", PROGRAMMED)))
        .containsExactly("The Ready condition has recovered from ServiceNotFound.");
    write(Map.of("Ready", PENDING));
    assertThat(write(Map.of("Ready", PROGRAMMED))).isEmpty();
  }

  @Test
  void aWarningThatAnEarlierOperatorWroteEndsWithAnEventToo() {
    write(Map.of("Ready", REFUSED));
    recoveries = new Recoveries();
    assertThat(write(Map.of("Ready", PROGRAMMED))).hasSize(1);
  }

  @Test
  void degradedRecoversOnlyOnceTheObjectIsReady() {
    write(
        Map.of(
            "Ready", PROGRAMMED, "Degraded", ConditionReason.TOPIC_NAME_MISMATCH.withMessage("")));
    assertThat(write(Map.of("Ready", PENDING))).isEmpty();
    assertThat(write(Map.of("Ready", PROGRAMMED)))
        .containsExactly("The Degraded condition has recovered from TopicNameMismatch.");
  }

  private List<String> write(Map<String, ConditionValue> values) {
    List<ConditionValue> events = recoveries.onWrite("uid", status, values);
    status = new SubscriberStatus(1, null, Conditions.of(values, 1, status, Instant.EPOCH));
    return events.stream().map(ConditionValue::message).toList();
  }
}
