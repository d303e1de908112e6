package io.kerncast.client;

import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.client.wire.ErrorCode;
import io.kerncast.client.wire.Reply;
import io.kerncast.client.wire.Request;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;

class ProberTest {
  @Test
  void aBrokerThatDidNotKnowProbesIsAskedAgainLater() {
    List<Request> sent = new ArrayList<>();
    Prober prober = new Prober(sent::add);
    prober.probe("t", 0, answer -> assertThat(answer).isEmpty());
    prober.onReply(new Reply.Failure(ErrorCode.MALFORMED.word(), "unknown verb"), 0);

    prober.probe("t", Duration.ofSeconds(1).toNanos(), answer -> {});
    assertThat(sent).hasSize(1);
    prober.probe("t", Duration.ofMinutes(1).toNanos(), answer -> {});
    assertThat(sent).hasSize(2);
  }
}
