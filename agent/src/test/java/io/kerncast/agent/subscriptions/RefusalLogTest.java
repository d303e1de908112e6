package io.kerncast.agent.subscriptions;

import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.crds.TopicSpec;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

class RefusalLogTest {
  @Test
  void aFloodOfRefusalsTakesAFewLinesAndHidesNoOtherNamespace() {
    List<RefusedResource> refusals =
        IntStream.rangeClosed(0, 5000)
            .mapToObj(
                i ->
                    new DeclaredTopic(
                        "t" + i,
                        1,
                        "t" + i,
                        i < 5000 ? "flood" : "team",
                        0,
                        "t",
                        TopicSpec.DEFAULTS))
            .map(topic -> new RefusedResource(topic, RefusalReason.LIMIT_REACHED, "full"))
            .toList();
    assertThat(RefusalLog.linesFor(refusals))
        .hasSize(12)
        .contains("t5000 is refused: full", "4990 more resources in namespace flood are refused");
  }
}
