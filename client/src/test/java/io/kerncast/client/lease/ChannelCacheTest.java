package io.kerncast.client.lease;

import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.client.wire.Reply;
import io.kerncast.client.wire.Request;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;

class ChannelCacheTest {
  private static final long SECOND = 1_000_000_000;

  private final List<Request> queries = new ArrayList<>();
  private final ChannelCache channels = new ChannelCache(true, queries::add);

  @Test
  void aChannelIsUsedFromItsAnswerUntilItExpiresOrIsInvalidated() {
    assertThat(channels.label("t", 0)).asString().isEqualTo("t");
    channels.onReply(new Reply.ChannelIs("t", 17), 1);
    assertThat(channels.label("t", 2)).asString().isEqualTo("@17");
    assertThat(queries).containsExactly(new Request.ChannelOf("t"));
    assertThat(channels.label("t", SECOND)).asString().isEqualTo("@17");
    assertThat(queries).hasSize(2);
    assertThat(channels.label("t", 2 * SECOND)).asString().isEqualTo("t");
    channels.onReply(new Reply.ChannelIs("t", 18), 2 * SECOND);
    assertThat(channels.label("t", 2 * SECOND)).asString().isEqualTo("@18");
    channels.invalidate(2 * SECOND + 1);
    assertThat(channels.label("t", 2 * SECOND + 2)).asString().isEqualTo("t");
  }

  @Test
  void topicsWithoutAChannelCostFewQueries() {
    channels.label("@5", 0);
    channels.label("t", 0);
    channels.onReply(new Reply.ChannelIs("t", 0), 0);
    assertThat(channels.label("t", 20 * SECOND)).asString().isEqualTo("t");
    assertThat(queries).hasSize(1);
    for (int i = 0; i < 10_000; i++) {
      channels.label("t/" + i, 20 * SECOND + i * SECOND / 10_000);
    }
    assertThat(queries).hasSizeBetween(200, 251);
  }
}
