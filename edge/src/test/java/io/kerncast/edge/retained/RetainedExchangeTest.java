package io.kerncast.edge.retained;

import static io.kerncast.edge.fixtures.InMemoryEdge.limits;
import static io.kerncast.edge.fixtures.InMemoryEdge.message;
import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.edge.fixtures.FakeConnection;
import io.kerncast.edge.fixtures.InMemoryEdge;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

class RetainedExchangeTest {
  private InMemoryEdge a = new InMemoryEdge(limits(10, 1 << 20, 8 << 20));
  private final InMemoryEdge b = new InMemoryEdge();

  private static void forward(InMemoryEdge from, InMemoryEdge to) {
    from.broker().takeSent().forEach(to.state().router()::onBridgeMessage);
  }

  private void roundTripFromA() {
    forward(a, b);
    forward(b, a);
  }

  @Test
  void aNewSubscriptionGetsTheLocalMessagesAndThenThoseOfOtherEdges() {
    a.publishRetained("t/a", "local");
    b.publishRetained("t/b", "remote").publishRetained("other", "unwanted");
    roundTripFromA();

    FakeConnection client = a.connect("sub").subscribe("t/+", 0);
    roundTripFromA();

    assertThat(client.takePackets()).containsExactly("local retain", "remote retain");
  }

  @Test
  void moreMessagesThanAQueueHoldsAllReachASlowSubscriber() {
    List<String> names = IntStream.range(100, 200).mapToObj(Integer::toString).toList();
    names.forEach(name -> a.publishRetained("t/" + name, name));

    FakeConnection client = a.connect("sub").setWritable(false).subscribe("t/+", 0);

    assertThat(client.setWritable(true).takePackets())
        .isEqualTo(names.stream().map(name -> name + " retain").toList());
  }

  @Test
  void aReplyIsDroppedIfANewerMessageWasDeliveredLiveMeanwhile() {
    b.publishRetained("t", "old");
    roundTripFromA();
    FakeConnection client = a.connect("sub").subscribe("t", 0);
    forward(a, b);

    a.publishRetained("t", "new");
    forward(b, a);

    assertThat(client.takePackets()).containsExactly("new");
  }

  @Test
  void aLaterPublishWinsEvenOnAnEdgeWhoseClockIsBehind() {
    b.advance(60_000).publishRetained("t", "first");
    forward(b, a);

    a.publishRetained("t", "second");
    roundTripFromA();

    assertThat(b.metric("retained_messages")).isZero();
    assertThat(a.connect("sub").subscribe("t", 0).takePackets()).containsExactly("second retain");
  }

  @Test
  void anEdgeThatWasDownLearnsOfReplacementsAndRemovals() {
    a.publishRetained("t/1", "kept").publishRetained("t/2", "old").publishRetained("t/3", "old");
    roundTripFromA();
    b.publishRetained("t/2", "new").publishRetained("t/3", "").broker().takeSent();

    a = a.sync().restartAfter(1000);
    a.state().exchange().announceAll();
    roundTripFromA();

    FakeConnection client = a.connect("sub").subscribe("t/+", 0);
    roundTripFromA();
    assertThat(client.takePackets()).containsExactly("kept retain", "new retain");
  }

  @Test
  void repliesWaitWhileTheBridgeIsBehind() {
    b.publishRetained("t", "m");
    roundTripFromA();
    FakeConnection client = a.connect("sub").subscribe("t", 0);

    b.broker().backlog().add(1 << 20);
    roundTripFromA();
    assertThat(client.takePackets()).isEmpty();

    b.broker().backlog().remove(1 << 20);
    forward(b, a);
    assertThat(client.takePackets()).containsExactly("m retain");
  }

  @Test
  void anExpiredMessageIsRemovedFromMemoryAndFromTheStore() {
    a.publish(message("t", "m", 1, true, a.nowMillis() + 1000));

    assertThat(a.advance(999).sync().storedKeys()).containsExactly("RETAINED t");
    assertThat(a.advance(1).sync().storedKeys()).isEmpty();
    assertThat(a.memory("retained")).isZero();
  }
}
