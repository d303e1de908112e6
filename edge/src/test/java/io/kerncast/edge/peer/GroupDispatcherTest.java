package io.kerncast.edge.peer;

import static io.kerncast.edge.fixtures.InMemoryEdge.limits;
import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.edge.fixtures.FakeConnection;
import io.kerncast.edge.fixtures.InMemoryEdge;
import io.kerncast.edge.fixtures.InMemoryMesh;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class GroupDispatcherTest {
  private static final String GROUP = "$share/workers/jobs/+";

  private final InMemoryMesh mesh = new InMemoryMesh();
  private final InMemoryEdge a = mesh.add();
  private final InMemoryEdge b = mesh.add();
  private final InMemoryEdge c = mesh.add();

  private FakeConnection join(FakeConnection client) {
    client.subscribe(GROUP, 2);
    mesh.settle();
    return client;
  }

  private void publish(InMemoryEdge at, int count, int qos) {
    IntStream.range(0, count).forEach(i -> at.publish("jobs/x", "job" + i, qos));
    mesh.settle();
  }

  private static List<String> payloads(FakeConnection client) {
    return client.takeAndAcknowledge().stream().map(packet -> packet.split(" ", -1)[0]).toList();
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void eachMessageGoesToOneMemberAndEachMemberGetsItsShare(boolean isFromUdp) {
    List<FakeConnection> workers =
        List.of(join(a.connect("1")), join(b.connect("2")), join(b.connect("3")));
    FakeConnection otherGroup = c.connect("4").subscribe("$share/audit/#", 1);
    FakeConnection plain = b.connect("5").subscribe("jobs/x", 1);
    mesh.settle();
    List<String> jobs = IntStream.range(0, 9).mapToObj(i -> "job" + i).toList();
    if (isFromUdp) {
      jobs.forEach(job -> mesh.publishUnassigned("jobs/x", job));
    } else {
      publish(c, 9, 1);
    }

    List<List<String>> shares = workers.stream().map(GroupDispatcherTest::payloads).toList();
    assertThat(shares).allMatch(share -> share.size() == 3);
    assertThat(shares.stream().flatMap(List::stream)).containsExactlyInAnyOrderElementsOf(jobs);
    assertThat(payloads(otherGroup)).isEqualTo(jobs);
    assertThat(payloads(plain)).isEqualTo(jobs);
    assertThat(c.memory("queues")).isZero();
  }

  @Test
  void whatAnEndedSessionHasNotAcknowledgedGoesToAnotherMemberUnlessSentAtQos2() {
    FakeConnection failing = join(a.connect("1"));
    c.publish("jobs/x", "again", 1).publish("jobs/x", "once", 2);
    mesh.settle();
    FakeConnection other = join(b.connect("2"));
    failing.fail();
    mesh.settle();
    assertThat(other.takePackets()).containsExactly("again qos=1 id=1");
  }

  @Test
  void anOfflineMemberGetsMessagesOnlyWhileNoneIsOnline() {
    join(a.connectPersistent("1")).disconnect();
    FakeConnection online = join(b.connect("2"));
    publish(c, 4, 1);
    assertThat(payloads(online)).hasSize(4);
    online.disconnect();
    publish(c, 2, 1);
    assertThat(payloads(a.restartAfter(0).connectPersistent("1"))).containsExactly("job0", "job1");
  }

  @Test
  void messagesForAnEdgeThatHasCrashedGoToTheOtherMembers() {
    join(a.connect("1"));
    FakeConnection survivor = join(b.connect("2"));
    mesh.crash(a);
    publish(c, 6, 1);
    mesh.pass((Peers.SILENCE_TICKS + 1L) * Peers.TICK_MILLIS);
    assertThat(payloads(survivor)).hasSize(6).doesNotHaveDuplicates();
    assertThat(c.memory("queues")).isZero();
  }

  @Test
  void aMemberThatIsFullOrMayNotReadIsPassedOverAndALossIsCounted() {
    InMemoryEdge small = mesh.add(limits(2, 1 << 20, 8 << 20));
    FakeConnection full = join(small.connect("1"));
    FakeConnection barred = join(a.connectPersistent("2", (_, _) -> false));
    publish(c, 3, 1);
    assertThat(full.takePackets()).hasSize(2);
    assertThat(barred.takePackets()).isEmpty();
    assertThat(c.drops("no_member")).isOne();
  }

  @Test
  void anEdgeThatStartsLaterLearnsOfTheGroupsAndForgetsThemWithTheirMembers() {
    FakeConnection worker = join(a.connect("1"));
    InMemoryEdge late = mesh.add();
    assertThat(late.memory("sessions")).isPositive();
    publish(late, 1, 1);
    assertThat(payloads(worker)).containsExactly("job0");
    worker.disconnect();
    mesh.settle();
    assertThat(late.memory("sessions")).isZero();
    assertThat(a.broker().filters()).isEmpty();
  }

  @Test
  void aMemberThatMovesKeepsItsMessagesAndNobodyGetsThemTwice() {
    join(a.connectPersistent("1")).disconnect();
    publish(c, 2, 1);
    FakeConnection other = join(c.connect("2"));
    FakeConnection moved = b.claim("1", false, 3600, null);
    mesh.awaitMove();
    assertThat(payloads(moved)).containsExactly("job0", "job1");
    publish(a, 2, 1);
    assertThat(payloads(moved)).hasSize(1);
    assertThat(payloads(other)).hasSize(1);
  }
}
