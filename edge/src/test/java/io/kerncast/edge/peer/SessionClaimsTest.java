package io.kerncast.edge.peer;

import static io.kerncast.edge.fixtures.InMemoryEdge.limits;
import static io.kerncast.edge.fixtures.InMemoryEdge.message;
import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.edge.bridge.BridgeMessage;
import io.kerncast.edge.fixtures.FakeConnection;
import io.kerncast.edge.fixtures.InMemoryEdge;
import io.kerncast.edge.fixtures.InMemoryMesh;
import io.kerncast.edge.message.ApplicationMessage;
import io.kerncast.edge.session.Will;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class SessionClaimsTest {
  private static final long SILENCE_MILLIS = (Peers.SILENCE_TICKS + 1L) * Peers.TICK_MILLIS;

  private final InMemoryMesh mesh = new InMemoryMesh();
  private final InMemoryEdge a = mesh.add();
  private final InMemoryEdge b = mesh.add();
  private final InMemoryEdge c = mesh.add();

  private static Will offline(String topic, long delaySeconds) {
    return new Will(message(topic, "offline", 0, true, ApplicationMessage.NEVER), delaySeconds);
  }

  private FakeConnection device(InMemoryEdge edge, boolean cleanStart, Will will) {
    FakeConnection client = edge.claim("device", cleanStart, cleanStart ? 0 : 3600, will);
    mesh.awaitMove();
    return client;
  }

  private FakeConnection lasting(InMemoryEdge edge) {
    return device(edge, false, null);
  }

  private List<String> retainedAt(InMemoryEdge edge, String topic) {
    FakeConnection reader = edge.connect("reader").subscribe(topic, 0);
    mesh.settle();
    reader.disconnect();
    return reader.takePackets();
  }

  @ParameterizedTest
  @CsvSource({"true, status", "false, status", "true, restricted/status"})
  void theOldConnectionIsTakenOverAndItsWillPrecedesWhatTheClientPublishesNext(
      boolean cleanStart, String topic) {
    FakeConnection watcher = c.connect("watcher").subscribe(topic, 0);
    FakeConnection old = device(a, cleanStart, offline(topic, 0));
    assertThat(device(b, cleanStart, offline(topic, 0)).isAccepted()).isTrue();
    b.publishRetained(topic, "online");
    mesh.pass(60_000);

    assertThat(old.takePackets()).containsExactly("DISCONNECT TAKEN_OVER");
    assertThat(watcher.takePackets()).containsExactly("offline", "online");
    assertThat(retainedAt(a, topic)).containsExactly("online retain");
    assertThat(retainedAt(b, topic)).containsExactly("online retain");
  }

  @ParameterizedTest
  @CsvSource({"false, 0", "true, 1"})
  void aDelayedWillIsCancelledByResumingElsewhereAndPublishedByACleanStart(
      boolean cleanStart, int wills) {
    FakeConnection watcher = c.connect("watcher").subscribe("status", 0);
    device(a, false, offline("status", 5)).fail();
    device(b, cleanStart, null);
    mesh.pass(10_000);
    assertThat(watcher.takePackets()).hasSize(wills);
  }

  @Test
  void aHandedOverWillsExpiryStartsWhenItIsPublished() {
    FakeConnection watcher = b.connect("watcher").subscribe("status", 0);
    device(a, true, new Will(message("status", "offline", 0, false, 2000), 0));
    long due = b.nowMillis();
    device(b, true, null);
    assertThat(watcher.publishes().getFirst().message().expiresAtMillis()).isEqualTo(due + 2000);
  }

  @Test
  void aSessionFollowsItsClientWithItsSubscriptionsQueueAndHandshakes() {
    FakeConnection old = lasting(a).withReceiveMaximum(2).subscribe("t", 2);
    a.state().sessions().holdPacketId(old.session(), 7);
    a.publish("t", "released", 2).publish("t", "sent", 1).publish("t", "queued", 1).sync();
    old.outbox().onPubRec(1, true);
    mesh.settle();

    FakeConnection moved = lasting(b);
    c.publish("t", "later", 1);
    mesh.settle();
    assertThat(moved.sessionPresent()).isTrue();
    assertThat(moved.takePackets())
        .containsExactly(
            "PUBREL id=1", "sent qos=1 id=2 dup", "queued qos=1 id=3", "later qos=1 id=4");
    assertThat(moved.session().awaitsPubRel(7)).isTrue();
    assertThat(a.storedKeys()).isEmpty();
    assertThat(a.broker().filters()).isEmpty();
    assertThat(a.memory("sessions") + a.memory("queues") + a.drops("session_ended")).isZero();

    InMemoryEdge restarted = b.restartAfter(0);
    assertThat(restarted.memory("queues")).isEqualTo(b.memory("queues"));
    assertThat(restarted.connectPersistent("device").takePackets()).hasSize(4);
  }

  /** The device has had "m0", which is still on its way to the new edge. The last one lags too. */
  @ParameterizedTest
  @ValueSource(ints = {1, 2})
  void messagesThatComeDuringAMoveArriveOnceAndInOrder(int qos) {
    FakeConnection old = lasting(a).subscribe("t", qos);
    arrive(a, "m0", qos);
    old.outbox().onPubAck(1, true);
    old.outbox().onPubRec(1, true);
    old.outbox().onPubComp(1);
    FakeConnection moved = b.claim("device", false, 3600, null);
    mesh.settle();
    arrive(b, "m0", qos);
    b.advance(100);
    List.of(a, b).forEach(edge -> arrive(edge, "both", qos));
    arrive(b, "late", qos);
    b.advance(100);
    mesh.settle();
    arrive(a, "late", qos);
    mesh.awaitMove();
    assertThat(moved.takePackets())
        .map(packet -> packet.split(" ", -1)[0])
        .containsExactly("both", "late");
  }

  @Test
  void atQos1AMoveLosesNoMessageBecauseAnotherHasTheSameContent() {
    lasting(a).subscribe("t", 1).disconnect();
    FakeConnection moved = b.claim("device", false, 3600, null);
    mesh.settle();
    arrive(a, "tick", 1);
    b.advance(200);
    arrive(b, "tick", 1);
    mesh.settle();
    assertThat(moved.takePackets()).hasSize(2);
  }

  private static void arrive(InMemoryEdge at, String payload, int qos) {
    at.state()
        .router()
        .onBridgeMessage(
            new BridgeMessage.Publish(message("t", payload, qos, false, ApplicationMessage.NEVER)));
    at.sync();
  }

  @Test
  void aCleanStartEndsTheSessionAtAnotherEdge() {
    lasting(a).subscribe("t", 1).disconnect();
    assertThat(device(b, true, null).sessionPresent()).isFalse();
    assertThat(a.storedKeys()).isEmpty();
  }

  @Test
  void ofThreeConcurrentConnectionsOneStaysAndHasTheSession() {
    lasting(b).subscribe("t", 1).disconnect();
    a.publish("t", "m", 1);
    mesh.settle();
    List<InMemoryEdge> edges = List.of(a, b, c);
    List<FakeConnection> clients =
        edges.stream().map(edge -> edge.claim("device", false, 3600, null)).toList();
    clients.forEach(_ -> mesh.awaitMove());

    assertThat(clients).allMatch(FakeConnection::sessionPresent);
    assertThat(edges).map(edge -> edge.metric("sessions")).containsExactlyInAnyOrder(0L, 0L, 1L);
    assertThat(clients)
        .filteredOn(client -> client.outbox().isAttached())
        .singleElement()
        .satisfies(last -> assertThat(last.takePackets()).containsExactly("m qos=1 id=1 dup"));
  }

  @Test
  void aCrashedEdgeDelaysAConnectAndPublishesNoStaleWillWhenItIsBack() {
    device(a, false, offline("status", 0));
    a.claim("other", true, 0, offline("other", 0));
    mesh.settle();
    mesh.crash(a);
    FakeConnection moved = device(b, false, null);
    assertThat(moved.isAccepted()).isFalse();
    mesh.pass(SILENCE_MILLIS);
    assertThat(moved.sessionPresent()).isFalse();
    b.publishRetained("status", "online");

    InMemoryEdge back = mesh.restart(a);
    assertThat(retainedAt(c, "status")).containsExactly("online retain");
    assertThat(retainedAt(c, "other")).containsExactly("offline retain");
    assertThat(back.metric("sessions")).isZero();
  }

  @Test
  void afterAPartitionTheOlderConnectionIsClosedWithoutItsWill() {
    FakeConnection old = device(a, true, offline("status", 0));
    mesh.cutOff(a);
    mesh.pass(SILENCE_MILLIS);
    FakeConnection moved = device(b, true, null);
    b.publishRetained("status", "online");
    mesh.heal();
    assertThat(old.takePackets()).containsExactly("DISCONNECT TAKEN_OVER");
    assertThat(moved.takePackets()).isEmpty();
    assertThat(retainedAt(a, "status")).containsExactly("online retain");
  }

  @Test
  void aCrashOfTheNewEdgeDuringAMoveLosesNothing() {
    lasting(a).subscribe("t", 1).disconnect();
    a.publish("t", "m", 1);
    mesh.settle();
    b.claim("device", false, 3600, null);
    List.of(b, a, c, b).forEach(mesh::flush);
    assertThat(b.storedKeys()).isNotEmpty();
    mesh.crash(b);
    mesh.pass(SILENCE_MILLIS);

    assertThat(lasting(mesh.restart(b)).takePackets()).containsExactly("m qos=1 id=1");
  }

  @Test
  void aStoppingEdgeGivesItsSessionsAwayWithTheirDelayedWills() {
    FakeConnection watcher = c.connect("watcher").subscribe("status", 0);
    lasting(a).subscribe("t", 1).disconnect();
    a.open("gone", false, 3600, offline("status", 5)).fail();
    a.publish("t", "before", 1);
    CompletableFuture<Void> drained = new CompletableFuture<>();
    a.state().claims().drain(() -> drained.complete(null));
    mesh.awaitMove();
    assertThat(drained).isDone();
    assertThat(a.storedKeys()).isEmpty();
    a.state().peers().leave();
    mesh.settle();
    mesh.crash(a);

    b.publish("t", "after", 1);
    mesh.settle();
    assertThat(lasting(c).takePackets()).containsExactly("before qos=1 id=1", "after qos=1 id=2");
    mesh.pass(4000);
    assertThat(watcher.takePackets()).isEmpty();
    mesh.pass(1000);
    assertThat(watcher.takePackets()).containsExactly("offline");
  }

  @Test
  void aSessionThatFitsNowhereStaysInTheStoppingEdgesStore() {
    InMemoryMesh pair = new InMemoryMesh();
    InMemoryEdge stopping = pair.add();
    InMemoryEdge small = pair.add(limits(10, 1000, 8000));
    stopping.connectPersistent("device").subscribe("t", 1).disconnect();
    stopping.publish("t", "x".repeat(2000), 1).state().claims().drain(() -> {});
    pair.awaitMove();
    assertThat(small.metric("sessions")).isZero();
    assertThat(stopping.restartAfter(0).connectPersistent("device").takePackets()).hasSize(1);
  }
}
