package io.kerncast.edge.store;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.tuple;

import io.kerncast.edge.fixtures.FakeConnection;
import io.kerncast.edge.fixtures.InMemoryEdge;
import io.kerncast.edge.message.ApplicationMessage;
import io.kerncast.edge.queue.OutboundPublish;
import io.kerncast.edge.session.MqttSession;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Restores a file that the released edge wrote. The README beside it lists what it holds. */
class ReleasedStateTest {
  private static final long KILLED_AT_MILLIS = 1_798_166_591_541L;
  private static final byte[] CONTENT_TYPE = {3, 0, 3, 'a', '/', 'b'};

  @TempDir Path folder;
  private StoreFile file;
  private InMemoryEdge edge;

  @BeforeEach
  void restore() throws IOException {
    try (InputStream released =
        ReleasedStateTest.class.getResourceAsStream("/released-state/edge.mv")) {
      Files.copy(released, folder.resolve("edge.mv"));
    }
    file = StoreFile.open(folder);
    edge = new InMemoryEdge(InMemoryEdge.limits(100, 1 << 20, 8 << 20), file, KILLED_AT_MILLIS);
  }

  @AfterEach
  void close() {
    file.close();
  }

  @Test
  void persistentSessionsAndTheirSubscriptionsAreRestored() {
    assertThat(edge.metric("sessions")).isEqualTo(3);
    assertThat(edge.broker().filters())
        .containsExactlyInAnyOrder("queued/#", "flight/+", "queued/shared");
    assertThat(List.of("offline", "in-flight", "publisher", "clean"))
        .map(id -> edge.connectPersistent(id).sessionPresent())
        .containsExactly(true, true, true, false);
  }

  @Test
  void aSubscriptionKeepsItsOptions() {
    FakeConnection client = edge.connectPersistent("in-flight");
    client.takePackets();

    edge.state()
        .router()
        .publish(
            InMemoryEdge.message("flight/a", "own", 0, false, ApplicationMessage.NEVER),
            client.session());
    edge.publish(InMemoryEdge.message("flight/a", "other", 2, true, ApplicationMessage.NEVER))
        .sync();

    assertThat(client.takePackets()).containsExactly("other qos=2 id=5 retain");
    assertThat(client.publishes().getLast().subscriptionIds()).containsExactly(5);
  }

  @Test
  void messagesInFlightAreResentFromWhereTheyWere() {
    FakeConnection client = edge.connectPersistent("in-flight");

    assertThat(client.takePackets())
        .containsExactly(
            "PUBREL id=3",
            "unacknowledged qos=1 id=1 dup",
            "unreceived qos=2 id=2 dup",
            "shared qos=1 id=4");
    assertThat(client.publishes())
        .extracting(publish -> publish.message().topic(), OutboundPublish::subscriptionIds)
        .containsExactly(
            tuple("flight/a", List.of(5)),
            tuple("flight/b", List.of(5)),
            tuple("queued/shared", List.of()));
  }

  @Test
  void queuedMessagesAreDeliveredAndThenTheWillsAsTheyFallDue() {
    FakeConnection client = edge.connectPersistent("offline");

    edge.advance(59_999);
    assertThat(client.takePackets())
        .containsExactly("shared qos=1 id=1", "unreleased qos=2 id=2", "will qos=1 id=3");
    assertThat(client.publishes().getFirst().message().properties()).isEqualTo(CONTENT_TYPE);

    edge.advance(1);
    assertThat(client.takePackets()).containsExactly("delayed-will qos=1 id=4");
  }

  @Test
  void aQos2PublishStillAwaitsItsPubRel() {
    MqttSession publisher = edge.connectPersistent("publisher").session();

    assertThat(IntStream.rangeClosed(1, 10).filter(publisher::awaitsPubRel)).containsExactly(7);
  }

  @Test
  void retainedMessagesAreRestored() {
    FakeConnection client = edge.connect("new").subscribe("#", 2);

    assertThat(client.takePackets())
        .containsExactly("plain qos=1 id=1 retain", "expiring qos=2 id=2 retain");
    assertThat(client.publishes().getFirst().message().properties()).isEqualTo(CONTENT_TYPE);
  }

  @Test
  void everythingExpiresOnTimeAndLeavesTheFileEmpty() {
    assertThat(edge.advance(590_000).metric("retained_messages")).isEqualTo(2);
    assertThat(edge.advance(10_000).metric("retained_messages")).isOne();
    assertThat(edge.advance(2_999_999).metric("sessions")).isEqualTo(3);
    assertThat(edge.advance(1).metric("sessions")).isOne();

    edge.advance(Duration.ofDays(30).toMillis()).publishRetained("kept/a", "");

    assertThat(edge.sync().storedKeys()).isEmpty();
  }
}
