package io.kerncast.edge.queue;

import static io.kerncast.edge.fixtures.InMemoryEdge.limits;
import static io.kerncast.edge.fixtures.InMemoryEdge.message;
import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.edge.fixtures.FakeConnection;
import io.kerncast.edge.fixtures.InMemoryEdge;
import io.kerncast.edge.message.ApplicationMessage;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Comments name the normative statements that a test checks, by their numbers in MQTT 5.0. */
class OutboxTest {
  private InMemoryEdge edge = new InMemoryEdge();

  private FakeConnection subscriber() {
    return edge.connectPersistent("sub").subscribe("t", 2);
  }

  @Test
  void aClientGetsOnlyWhatItMayReadEvenOfWhatWasQueuedForAnotherUser() {
    InMemoryEdge guarded = new InMemoryEdge();
    guarded.connectPersistent("c", (topic, _) -> !topic.equals("c")).subscribe("+", 1).disconnect();
    guarded.publish("a", "a", 1).publish("b", "b", 1).publish("c", "c", 1);
    assertThat(guarded.metric("queued_messages")).isEqualTo(2);
    assertThat(guarded.connectPersistent("c", (topic, _) -> !topic.equals("a")).takePackets())
        .containsExactly("b qos=1 id=2");
    assertThat(guarded.drops("not_authorized")).isOne();
  }

  @Test
  void anAcknowledgedMessageLeavesNothingInMemoryOrInTheStore() {
    FakeConnection client = subscriber();
    List<String> keys = edge.sync().storedKeys();
    edge.publish("t", "a", 0).publish("t", "b", 1).publish("t", "c", 2).sync();
    assertThat(client.takePackets()).containsExactly("a", "b qos=1 id=1", "c qos=2 id=2");

    client.outbox().onPubAck(1, true);
    client.outbox().onPubRec(2, true);
    assertThat(client.takePackets()).containsExactly("PUBREL id=2");
    client.outbox().onPubComp(2);

    assertThat(edge.memory("queues")).isZero();
    assertThat(edge.sync().storedKeys()).isEqualTo(keys);
  }

  @Test
  void anAcknowledgementOfTheWrongKindOrIdentifierIsIgnored() {
    FakeConnection client = subscriber();
    edge.publish("t", "a", 1).publish("t", "b", 2).sync();

    client.outbox().onPubAck(2, true);
    client.outbox().onPubAck(3, true);
    client.outbox().onPubComp(1);
    client.outbox().onPubComp(2);

    assertThat(client.outbox().onPubRec(1, true)).isFalse();
    assertThat(client.outbox().size()).isEqualTo(2);
  }

  @Test
  void aQos2MessageAndThoseBehindItWaitUntilItIsStored() {
    FakeConnection client = subscriber();
    edge.publish("t", "a", 1).publish("t", "b", 2).publish("t", "c", 0);
    assertThat(client.takePackets()).containsExactly("a qos=1 id=1");

    edge.sync();

    assertThat(client.takePackets()).containsExactly("b qos=2 id=2", "c");
  }

  @Test
  void aReleasedMessageCountsAgainstTheReceiveMaximumUntilPubComp() {
    FakeConnection client = subscriber().withReceiveMaximum(1);
    edge.publish("t", "a", 2).publish("t", "b", 1).sync();

    client.outbox().onPubRec(1, true);
    assertThat(client.takePackets()).containsExactly("a qos=2 id=1", "PUBREL id=1");

    client.outbox().onPubComp(1);
    assertThat(client.takePackets()).containsExactly("b qos=1 id=2");
  }

  @Test
  void messagesWaitInOrderWhileTheConnectionIsNotWritable() {
    FakeConnection client = subscriber().setWritable(false);
    edge.publish("t", "a", 1).publish("t", "b", 0);

    assertThat(client.takePackets()).isEmpty();
    assertThat(client.setWritable(true).takePackets()).containsExactly("a qos=1 id=1", "b");
  }

  @Test
  void aNewConnectionGetsWhatWasInFlightFirstAndNoQos0Message() {
    FakeConnection client = subscriber();
    edge.publish("t", "a", 2).publish("t", "b", 1).sync();
    client.outbox().onPubRec(1, true);
    client.setWritable(false);
    edge.publish("t", "queued", 0).publish("t", "c", 1);
    client.fail();
    edge.publish("t", "offline", 0);

    assertThat(edge.connectPersistent("sub").takePackets())
        .containsExactly("PUBREL id=1", "b qos=1 id=2 dup", "c qos=1 id=3");
    assertThat(edge.drops("offline")).isEqualTo(2);
  }

  @Test // MQTT-2.2.1-4, MQTT-4.6.0-5
  void packetIdentifiersWrapAroundPastOneThatIsStillInUse() {
    FakeConnection client = edge.connect("sub").subscribe("t", 1);
    Outbox outbox = client.outbox();
    edge.publish("t", "unacknowledged", 1);
    SharedMessage shared =
        edge.state().outboxes().share(message("t", "m", 1, false, ApplicationMessage.NEVER));

    for (int i = 0; i < 65_536; i++) {
      outbox.add(shared, 1, false, List.of(), null);
      outbox.onPubAck(client.publishes().getLast().packetId(), true);
    }

    assertThat(client.publishes().stream().mapToInt(OutboundPublish::packetId).toArray())
        .isEqualTo(
            IntStream.concat(IntStream.rangeClosed(1, 65_535), IntStream.of(2, 3)).toArray());
  }

  @ParameterizedTest
  @CsvSource({"1, 100", "100000, 10", "2000000, 1"})
  void aFullQueueKeepsItsOldestMessages(int bytes, int kept) {
    edge = new InMemoryEdge(limits(100, 1 << 20, 8 << 20));
    subscriber().disconnect();

    IntStream.range(0, kept + 5).forEach(i -> edge.publish("t", i + " ".repeat(bytes), 1));

    assertThat(edge.drops("queue_full")).isEqualTo(5);
    assertThat(edge.connectPersistent("sub").takePackets())
        .isEqualTo(IntStream.range(0, kept).mapToObj(i -> i + " qos=1 id=" + (i + 1)).toList());
  }

  @Test
  void aQueuedMessageExpiresButOneThatWasSentIsResent() {
    FakeConnection client = subscriber();
    long expiry = edge.nowMillis() + 5000;
    edge.publish(message("t", "sent", 1, false, expiry));
    client.fail();
    edge.publish(message("t", "queued", 1, false, expiry));

    assertThat(edge.advance(4999).drops("expired")).isZero();
    assertThat(edge.advance(1).drops("expired")).isOne();
    assertThat(edge.connectPersistent("sub").takePackets()).containsExactly("sent qos=1 id=1 dup");
  }

  @Test
  void aMessageThatHasExpiredSinceTheLastTickIsNotSent() {
    FakeConnection client = subscriber();

    edge.publish(message("t", "m", 1, false, edge.nowMillis()));

    assertThat(client.takePackets()).isEmpty();
    assertThat(edge.drops("expired")).isOne();
  }

  @Test
  void aQos2MessageThatCannotBeResentStillReleasesItsIdentifier() {
    FakeConnection first = subscriber();
    edge.publish("t", "large", 2).sync();
    first.fail();

    FakeConnection second = edge.open("sub", false, 60, null).withMaxPayload(1).start();

    assertThat(second.takePackets()).containsExactly("PUBREL id=1");
    assertThat(edge.drops("too_large")).isOne();
  }

  @Test
  void aMessageThatSeveralSessionsQueueIsChargedAndStoredOnce() {
    IntStream.range(0, 5).forEach(i -> edge.connectPersistent("s" + i).subscribe("t", 1).fail());

    edge.publish("t", "x".repeat(100_000), 1).sync();

    assertThat(edge.memory("queues")).isBetween(100_000L, 102_000L);
    assertThat(edge.storedKeys()).filteredOn(key -> key.startsWith("MESSAGES")).hasSize(1);
  }

  @ParameterizedTest
  @ValueSource(ints = {0, 1})
  void aFullPoolShedsTheLargestQueuesAndSparesTheOthers(int qos) {
    subscriber().disconnect();
    edge.publish("t", "kept", 1);
    IntStream.range(0, 8)
        .forEach(i -> edge.connect("stalled" + i).subscribe("s/" + i, qos).setWritable(false));
    FakeConnection reader = edge.connect("reader").subscribe("s/+", 0);

    IntStream.range(0, 80).forEach(i -> edge.publish("s/" + i % 8, i + " ".repeat(100_000), 1));

    assertThat(edge.drops("memory_full")).isPositive();
    assertThat(edge.memory("queues")).isLessThanOrEqualTo(3 << 20);
    assertThat(reader.takePackets())
        .isEqualTo(IntStream.range(0, 80).mapToObj(Integer::toString).toList());
    assertThat(edge.connectPersistent("sub").takePackets()).containsExactly("kept qos=1 id=1");
  }

  @Test
  void aFullPoolDisconnectsAClientWhoseMessagesAreAllInFlight() {
    edge = new InMemoryEdge(limits(100, 8 << 20, 8 << 20));
    FakeConnection client = edge.connect("sub").subscribe("t", 1);

    IntStream.range(0, 4).forEach(i -> edge.publish("t", i + " ".repeat(1_000_000), 1));

    assertThat(client.takePackets()).hasSize(5).endsWith("DISCONNECT QUOTA_EXCEEDED");
    assertThat(edge.memory("queues")).isZero();
  }
}
