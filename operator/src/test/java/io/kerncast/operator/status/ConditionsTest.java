package io.kerncast.operator.status;

import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.crds.SubscriberStatus;
import io.kerncast.operator.fleet.Reason;
import io.kerncast.operator.fleet.Verdict;
import java.time.Instant;
import java.util.Map;
import org.junit.jupiter.api.Test;

class ConditionsTest {
  private static final Instant EARLIER = Instant.parse("2026-01-01T00:00:00.5Z");
  private static final Instant LATER = EARLIER.plusSeconds(60);

  private final Verdict missing = Reason.BROKER_NOT_FOUND.because("none");
  private final SubscriberStatus before =
      new SubscriberStatus(1, Conditions.of(Map.of("Ready", missing), 1, null, EARLIER));

  @Test
  void theSameVerdictLaterGivesEqualConditions() {
    assertThat(Conditions.of(Map.of("Ready", missing), 1, before, LATER))
        .isEqualTo(before.conditions());
  }

  @Test
  void onlyANewStatusMovesTheTransitionTime() {
    assertThat(timeOf(Reason.PENDING)).isEqualTo("2026-01-01T00:00:00Z");
    assertThat(timeOf(Reason.PROGRAMMED)).isEqualTo("2026-01-01T00:01:00Z");
  }

  @Test
  void aReasonIsAnnouncedOnceAndProgressNever() {
    assertThat(Conditions.isNews("Ready", missing, null)).isTrue();
    assertThat(Conditions.isNews("Ready", missing, before)).isFalse();
    assertThat(Conditions.isNews("Ready", Reason.NAME_CONFLICT.because(""), before)).isTrue();
    assertThat(Conditions.isNews("Ready", Reason.PENDING.because(""), before)).isFalse();
  }

  private String timeOf(Reason reason) {
    return Conditions.of(Map.of("Ready", reason.because("")), 2, before, LATER)
        .getFirst()
        .lastTransitionTime();
  }
}
