package io.kerncast.operator.status;

import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.crds.SubscriberStatus;
import java.time.Instant;
import java.util.Map;
import org.junit.jupiter.api.Test;

class ConditionsTest {
  private static final Instant EARLIER = Instant.parse("2026-01-01T00:00:00.5Z");
  private static final Instant LATER = EARLIER.plusSeconds(60);

  private final ConditionValue missing = ConditionReason.BROKER_NOT_FOUND.withMessage("none");
  private final SubscriberStatus before =
      new SubscriberStatus(1, null, Conditions.of(Map.of("Ready", missing), 1, null, EARLIER));

  @Test
  void theSameValueLaterGivesEqualConditions() {
    assertThat(Conditions.of(Map.of("Ready", missing), 1, before, LATER))
        .isEqualTo(before.conditions());
  }

  @Test
  void onlyANewStatusMovesTheTransitionTime() {
    assertThat(timeOf(ConditionReason.PENDING)).isEqualTo("2026-01-01T00:00:00Z");
    assertThat(timeOf(ConditionReason.PROGRAMMED)).isEqualTo("2026-01-01T00:01:00Z");
  }

  @Test
  void aNewReasonGetsOneEventAndProgressGetsNone() {
    assertThat(Conditions.needsEvent("Ready", missing, null)).isTrue();
    assertThat(Conditions.needsEvent("Ready", missing, before)).isFalse();
    assertThat(
            Conditions.needsEvent("Ready", ConditionReason.NAME_CONFLICT.withMessage(""), before))
        .isTrue();
    assertThat(Conditions.needsEvent("Ready", ConditionReason.PENDING.withMessage(""), before))
        .isFalse();
  }

  @Test
  void aLongLogKeepsItsStartAndItsEnd() {
    assertThat(
            ConditionReason.AGENT_FAILING
                .withMessage("where " + "x".repeat(5000) + " why")
                .message())
        .startsWith("where")
        .endsWith("why")
        .hasSizeLessThanOrEqualTo(ConditionValue.MAX_MESSAGE_LENGTH);
  }

  private String timeOf(ConditionReason reason) {
    return Conditions.of(Map.of("Ready", reason.withMessage("")), 2, before, LATER)
        .getFirst()
        .lastTransitionTime();
  }
}
