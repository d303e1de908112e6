package io.kerncast.client.lease;

import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.client.wire.Reply;
import io.kerncast.client.wire.Request;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;

class LabelsTest {
  private static final long SECOND = 1_000_000_000;

  private final List<Request> asked = new ArrayList<>();
  private final Labels labels = new Labels(true, asked::add);

  @Test
  void aChannelServesFromItsAnswerUntilThatIsStaleOrDoubted() {
    assertThat(labels.best("t", 0)).asString().isEqualTo("t");
    labels.heed(new Reply.ChannelIs("t", 17), 1);
    assertThat(labels.best("t", 2)).asString().isEqualTo("@17");
    assertThat(asked).containsExactly(new Request.ChannelOf("t"));
    assertThat(labels.best("t", SECOND)).asString().isEqualTo("@17");
    assertThat(asked).hasSize(2);
    assertThat(labels.best("t", 2 * SECOND)).asString().isEqualTo("t");
    labels.heed(new Reply.ChannelIs("t", 18), 2 * SECOND);
    assertThat(labels.best("t", 2 * SECOND)).asString().isEqualTo("@18");
    labels.distrust(2 * SECOND + 1);
    assertThat(labels.best("t", 2 * SECOND + 2)).asString().isEqualTo("t");
  }

  @Test
  void topicsWithoutAChannelCostFewQuestions() {
    labels.best("@5", 0);
    labels.best("t", 0);
    labels.heed(new Reply.ChannelIs("t", 0), 0);
    assertThat(labels.best("t", 20 * SECOND)).asString().isEqualTo("t");
    assertThat(asked).hasSize(1);
    for (int i = 0; i < 10_000; i++) {
      labels.best("t/" + i, 20 * SECOND + i * SECOND / 10_000);
    }
    assertThat(asked).hasSizeBetween(200, 251);
  }
}
