package io.kerncast.client.wire;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.client.wire.Reply.TopicList;
import java.nio.ByteBuffer;
import java.util.Collections;
import java.util.List;
import org.junit.jupiter.api.Test;

class ReplyTest {
  private static final TopicList.Row ROW = new TopicList.Row("é/\u2028b", 12, "XDP", 2);

  @Test
  void everyReplySurvivesEncodingAndIsKnownForOne() {
    for (Reply reply :
        List.of(
            new Reply.Registered("t"),
            new Reply.Subscribed("t"),
            new Reply.Unsubscribed("t"),
            new Reply.Failure("limit", "too many topics"),
            new TopicList(List.of(), false),
            new TopicList(List.of(ROW, ROW), true))) {
      ByteBuffer datagram = ByteBuffer.wrap(reply.encode());
      assertThat(Reply.decode(datagram)).contains(reply);
      assertThat(Reply.resembles(datagram)).isTrue();
    }
    assertThat(Reply.resembles(UTF_8.encode("SUBSCRIBE t"))).isFalse();
  }

  @Test
  void aPageFillsItsSizeAndNoMore() {
    TopicList page = TopicList.page(Collections.nCopies(100, ROW), 200);
    assertThat(page.encode().length).isBetween(184, 200);
    assertThat(page.more()).isTrue();
  }

  @Test
  void aPageHoldsOneRowHoweverSmallTheRequest() {
    assertThat(TopicList.page(List.of(ROW), 6)).isEqualTo(new TopicList(List.of(ROW), false));
  }
}
