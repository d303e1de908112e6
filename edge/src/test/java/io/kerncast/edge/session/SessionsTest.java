package io.kerncast.edge.session;

import static io.kerncast.edge.fixtures.InMemoryEdge.limits;
import static io.kerncast.edge.fixtures.InMemoryEdge.message;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.kerncast.edge.bridge.SubscribeResult;
import io.kerncast.edge.fixtures.FakeConnection;
import io.kerncast.edge.fixtures.InMemoryEdge;
import io.kerncast.edge.message.ApplicationMessage;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Comments name the normative statements that a test checks, by their numbers in MQTT 5.0. */
class SessionsTest {
  private InMemoryEdge edge = new InMemoryEdge();

  private static Will will(long delaySeconds) {
    return new Will(message("will", "gone", 1, false, ApplicationMessage.NEVER), delaySeconds);
  }

  private FakeConnection willWatcher() {
    return edge.connect("watcher").subscribe("will", 0);
  }

  @Test // MQTT-4.1.0-2, MQTT-3.1.2-8
  void aSessionEndsAfterItsExpiryIntervalAndPublishesItsDelayedWill() {
    FakeConnection watcher = willWatcher();
    edge.open("client", false, 10, will(3600)).fail();

    edge.advance(9999);
    assertThat(watcher.takePackets()).isEmpty();

    edge.advance(1);
    assertThat(watcher.takePackets()).containsExactly("gone");
    assertThat(edge.connectPersistent("client").sessionPresent()).isFalse();
  }

  @Test
  void aWillIsPublishedOnceAfterItsDelayAndTheSessionGoesOn() {
    FakeConnection watcher = willWatcher();
    edge.open("client", false, 60, will(5)).fail();

    edge.advance(4999);
    assertThat(watcher.takePackets()).isEmpty();

    edge.advance(1);
    assertThat(watcher.takePackets()).containsExactly("gone");
    assertThat(edge.metric("sessions")).isEqualTo(2);

    assertThat(edge.advance(55_000).metric("sessions")).isOne();
    assertThat(watcher.takePackets()).isEmpty();
  }

  @Test
  void reconnectingCancelsTheWillAndTheExpiry() {
    FakeConnection watcher = willWatcher();
    edge.open("client", false, 10, will(5)).fail();
    edge.advance(4999).connectPersistent("client");

    edge.advance(60_000);

    assertThat(watcher.takePackets()).isEmpty();
    assertThat(edge.state().sessions().isConnected("client")).isTrue();
  }

  @Test
  void aWillsMessageExpiryStartsWhenItIsPublished() {
    FakeConnection watcher = willWatcher();
    edge.open("client", false, 60, new Will(message("will", "gone", 0, false, 2000), 5)).fail();

    edge.advance(5000);

    assertThat(watcher.publishes().getFirst().message().expiresAtMillis())
        .isEqualTo(edge.nowMillis() + 2000);
  }

  @ParameterizedTest
  @CsvSource({"0, false", "60, true"})
  void aTakeoverResumesOnlyASessionThatOutlastsItsConnection(long expiry, boolean present) {
    FakeConnection first = edge.open("client", true, expiry, null);

    assertThat(edge.connectPersistent("client").sessionPresent()).isEqualTo(present);
    assertThat(first.takePackets()).containsExactly("DISCONNECT TAKEN_OVER");
  }

  @Test
  void anExpiredSessionLeavesNothingBehind() {
    FakeConnection client = edge.open("client", false, 10, will(3600)).subscribe("t", 2);
    edge.state().sessions().holdPacketId(client.session(), 7);
    edge.publish("t", "a", 1).publish("t", "b", 2).sync();
    client.outbox().onPubRec(2, true);
    client.fail();

    edge.advance(10_000).sync();

    assertThat(edge.storedKeys()).isEmpty();
    assertThat(edge.broker().filters()).isEmpty();
    assertThat(edge.memory("sessions") + edge.memory("queues")).isZero();
    assertThat(edge.drops("session_ended")).isOne();
  }

  @Test
  void aFullPoolRefusesNewSessionsButResumesOldOnes() {
    edge = new InMemoryEdge(limits(10, 1000, 8000));
    List.of("a", "b", "c").forEach(id -> edge.connectPersistent(id).disconnect());

    assertThatThrownBy(() -> edge.connect("d")).hasMessage("CONNECT refused");
    assertThat(edge.connectPersistent("a").sessionPresent()).isTrue();
  }

  @Test
  void aRefusedSubscriptionKeepsNoMemoryAndNoFilter() {
    FakeConnection client = edge.connect("client");
    long before = edge.memory("sessions");

    assertThat(client.trySubscribe("refused/t", 0)).isEqualTo(SubscribeResult.REFUSED);

    assertThat(edge.memory("sessions")).isEqualTo(before);
    assertThat(edge.broker().filters()).isEmpty();
  }

  @Test
  void aSessionAtItsShareOfThePoolMayStillResubscribe() {
    String deep = "/".repeat(3500);
    FakeConnection client = edge.connect("client").subscribe(deep, 0);

    assertThat(client.trySubscribe(deep + "/", 0)).isEqualTo(SubscribeResult.OVER_LIMIT);
    assertThat(client.trySubscribe(deep, 1)).isEqualTo(SubscribeResult.GRANTED);
    assertThat(edge.broker().filters()).containsExactly(deep);
  }

  @Test
  void aSessionKeepsExpiringWhileTheEdgeIsDown() {
    edge.open("away", false, 10, null).disconnect();

    assertThat(edge.sync().restartAfter(9999).metric("sessions")).isOne();
    assertThat(edge.restartAfter(10_000).metric("sessions")).isZero();
  }

  @Test
  void aSessionThatWasConnectedAtACrashStartsToExpireAtTheRestart() {
    edge.open("connected", false, 10, null);

    edge = edge.sync().restartAfter(60_000);

    assertThat(edge.advance(9999).metric("sessions")).isOne();
    assertThat(edge.advance(1).metric("sessions")).isZero();
  }

  @Test
  void aCrashPublishesTheWillOfACleanSessionAndASecondCrashRepeatsNothing() {
    edge.connectPersistent("watcher").subscribe("will", 1).disconnect();
    edge.open("clean", true, 0, will(0));

    edge = edge.sync().restartAfter(0);
    FakeConnection watcher = edge.connectPersistent("watcher");
    assertThat(watcher.takePackets()).containsExactly("gone qos=1 id=1");
    watcher.outbox().onPubAck(1, true);

    watcher = edge.sync().restartAfter(0).connectPersistent("watcher");
    assertThat(watcher.sessionPresent()).isTrue();
    assertThat(watcher.takePackets()).isEmpty();
  }

  @Test
  void aRestartRestoresTheMemoryAccountingAndContinuesThePacketIdentifiers() {
    FakeConnection client = edge.connectPersistent("client").subscribe("t", 2);
    edge.state().sessions().holdPacketId(client.session(), 7);
    edge.publish("t", "a", 2).publish("t", "b", 1).sync();
    client.outbox().onPubRec(1, true);

    InMemoryEdge restarted = edge.sync().restartAfter(0);

    assertThat(restarted.memory("sessions")).isEqualTo(edge.memory("sessions"));
    assertThat(restarted.memory("queues")).isEqualTo(edge.memory("queues"));
    client = restarted.publish("t", "c", 1).connectPersistent("client");
    assertThat(client.takePackets())
        .containsExactly("PUBREL id=1", "b qos=1 id=2 dup", "c qos=1 id=3");
    assertThat(client.session().awaitsPubRel(7)).isTrue();
  }
}
