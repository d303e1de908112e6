package io.kerncast.e2e.compatibility;

import static io.kerncast.lab.mqtt.Connect.V5;
import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.e2e.fixtures.LanHost;
import io.kerncast.e2e.fixtures.MeshFixture;
import io.kerncast.lab.Agent;
import io.kerncast.lab.Lab;
import io.kerncast.lab.mqtt.Connect;
import io.kerncast.lab.mqtt.Edge;
import io.kerncast.lab.mqtt.MqttSocket;
import java.util.List;
import org.junit.jupiter.api.Test;

/**
 * A mesh in the middle of a rolling update, in which an edge can be newer than its node's agent.
 */
class MixedEdgesTest extends MeshFixture {
  private static final String BROKER = "127.0.0.1";

  /** The first node stays on the release. */
  @Override
  public Agent launch(LanHost on) {
    String kerncast = agents.isEmpty() ? ReleasedBuild.kerncast() : Lab.kerncast();
    String[] peers = nodes.stream().map(each -> "--peer=" + each.address()).toArray(String[]::new);
    return Agent.launch(kerncast, on.host(), List.of(), manifest, peers).awaitReady();
  }

  @Test
  void messagesSessionsAndGroupsCrossBetweenAgentsOfBothReleases() {
    startMesh(2, "dataPath: TC");
    Edge released =
        Edge.launch(ReleasedBuild.kerncast(), nodes.getFirst().host(), List.of(), BROKER, 2883);
    Edge atOldAgent = Edge.launch(nodes.getFirst().host(), List.of(), BROKER, 1883);
    Edge atNewAgent = Edge.launch(nodes.getLast().host(), List.of(), BROKER, 1883);
    List<Edge> edges = List.of(released, atOldAgent, atNewAgent);
    edges.forEach(Edge::awaitReady);
    List.of(atOldAgent, atNewAgent).forEach(edge -> edge.awaitPeers(1));

    List<MqttSocket> subscribers =
        edges.stream().map(each -> at(each).subscribe("all", 1)).toList();
    for (Edge edge : edges) {
      String payload = "from " + edges.indexOf(edge);
      at(edge).publish("all", payload, 1);
      assertThat(subscribers).map(each -> each.take().payload()).containsOnly(payload);
    }
    subscribers.forEach(MqttSocket::expectNothing);

    assertThatASessionMovesAndAGroupIsFed(atNewAgent, atOldAgent, "back");
    assertThatASessionMovesAndAGroupIsFed(atOldAgent, atNewAgent, "forth");
  }

  private void assertThatASessionMovesAndAGroupIsFed(Edge from, Edge to, String name) {
    Connect device = new Connect(V5, name).lasting();
    lab.own(from.open()).send(device).expect("20 0000").subscribe(name, 1).disconnect();
    at(from).publish(name, "queued", 1);
    assertThat(lab.own(to.open()).send(device).expect("20 0100").take().payload())
        .isEqualTo("queued");

    MqttSocket worker = at(to).subscribe("$share/workers/jobs/" + name, 1);
    at(from).publish("jobs/" + name, "job", 1);
    assertThat(worker.take().payload()).isEqualTo("job");
    assertThat(to.drops("malformed")).isZero();
  }

  private MqttSocket at(Edge edge) {
    return lab.own(edge.open()).send(new Connect(V5, "")).expect("20 0000");
  }
}
