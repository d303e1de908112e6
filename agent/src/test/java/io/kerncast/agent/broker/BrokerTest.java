package io.kerncast.agent.broker;

import static io.kerncast.agent.broker.BrokerFixture.spec;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.agent.metrics.AgentCounter;
import io.kerncast.agent.routing.TopicState;
import io.kerncast.agent.subscriptions.CopyOptions;
import io.kerncast.agent.subscriptions.DeclaredSubscriber;
import io.kerncast.agent.subscriptions.DeclaredTopic;
import io.kerncast.client.net.Endpoints;
import io.kerncast.crds.Access;
import io.kerncast.crds.Delivery;
import io.kerncast.crds.Format;
import io.kerncast.crds.Limits;
import io.kerncast.crds.TopicCreation;
import io.kerncast.crds.TopicSpec;
import io.kerncast.linux.Errno;
import io.kerncast.linux.UdpReceiver.IcmpError;
import java.net.InetSocketAddress;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;

/** The broker's control plane: requests, resources, peers and timers. */
class BrokerTest {
  private static final InetSocketAddress CLIENT = Endpoints.parse("10.0.0.2:9000");
  private static final InetSocketAddress OTHER = Endpoints.parse("10.0.0.3:9000");
  private static final InetSocketAddress PEER = Endpoints.parse("10.0.0.11:49152");

  private final BrokerFixture node = new BrokerFixture();
  private final Broker broker = node.broker;

  @AfterEach
  void close() {
    node.close();
  }

  @Test
  void subscribeAndUnsubscribeAreAcknowledgedAndChangeTheTopic() {
    assertThat(node.send(CLIENT, "SUBSCRIBE t")).containsExactly("SUBACK t");
    assertThat(node.send(CLIENT, "SUBSCRIBE t")).containsExactly("SUBACK t");
    assertThat(node.topics(TopicState::clients)).isEqualTo(Map.of("t", 1));

    assertThat(node.send(CLIENT, "UNSUBSCRIBE t")).containsExactly("UNSUBACK t");
    assertThat(node.topics(TopicState::clients)).isEmpty();
  }

  @Test
  void aLeaseExpiresUnlessItIsRenewedOrRemoved() {
    for (String topic : List.of("expires", "renewed", "permanent")) {
      node.send(CLIENT, "SUBSCRIBE " + topic + " lease=60");
    }
    node.advance(Duration.ofSeconds(59));
    node.send(CLIENT, "SUBSCRIBE renewed lease=60");
    node.send(CLIENT, "SUBSCRIBE permanent");
    assertThat(node.topics(TopicState::clients)).hasSize(3);

    node.advance(Duration.ofSeconds(2));
    assertThat(node.topics(TopicState::clients)).containsOnlyKeys("renewed", "permanent");
    node.advance(Duration.ofDays(1));
    assertThat(node.topics(TopicState::clients)).containsOnlyKeys("permanent");
    assertThat(node.counters.get(AgentCounter.EVICTED_LEASE)).isEqualTo(2);
  }

  @Test
  void aRegistrationExpiresAfterAnHour() {
    assertThat(node.send(CLIENT, "REGISTER t")).containsExactly("REGACK t");
    node.advance(Duration.ofMinutes(59));
    assertThat(node.topics(TopicState::registered)).isEqualTo(Map.of("t", true));

    node.advance(Duration.ofMinutes(2));
    assertThat(node.topics(TopicState::registered)).isEmpty();
  }

  @Test
  void aLimitIsRefusedByItsName() throws Exception {
    broker.configure(spec(null, null, new Limits(1, 1, null, null)));
    node.send(CLIENT, "SUBSCRIBE a");

    assertThat(node.send(CLIENT, "SUBSCRIBE b"))
        .containsExactly("ERROR limit limits.topics (1) is reached");
    assertThat(node.send(OTHER, "SUBSCRIBE a"))
        .containsExactly("ERROR limit limits.subscribersPerTopic (1) is reached");
    assertThat(node.counters.get(AgentCounter.REQUEST_REFUSED)).isEqualTo(2);
  }

  @Test
  void aPodOutsideThePrivateRangesIsAdmittedButAnotherAddressThereIsNot() {
    for (String id : List.of("pod", "other")) {
      var target =
          new DeclaredSubscriber.Target(Endpoints.parse("240.0.0.2:9000"), false, id.equals("pod"));
      broker.declare(
          new DeclaredSubscriber(
              id,
              1,
              id,
              "team",
              0,
              id,
              Format.FRAMED,
              Delivery.ALL,
              CopyOptions.PLAIN,
              null,
              Set.of(target)));
    }
    assertThat(node.refusals()).containsExactly("other AddressRefused");
  }

  @Test
  void aRefusedSubscriberGetsTheCapacityThatAClientFrees() throws Exception {
    broker.configure(spec(null, null, new Limits(null, 1, null, null)));
    node.send(CLIENT, "SUBSCRIBE t");
    broker.declare(subscriber("s", "t", OTHER));
    assertThat(node.refusals()).containsExactly("s LimitReached");

    node.send(CLIENT, "UNSUBSCRIBE t");
    node.advance(Duration.ofSeconds(1));
    assertThat(node.refusals()).isEmpty();
    assertThat(node.topics(TopicState::addresses)).isEqualTo(Map.of("t", 1));
  }

  @Test
  void withTopicCreationDeclaredOnlyATopicResourceMakesATopicExist() throws Exception {
    broker.configure(spec(TopicCreation.DECLARED, null, null));
    broker.declare(subscriber("s", "prices", OTHER));
    assertThat(node.refusals()).containsExactly("s TopicNotFound");
    assertThat(node.send(CLIENT, "PUBLISH prices 101.25"))
        .containsExactly("ERROR topic no Topic has this name, and topicCreation is Declared");
    assertThat(node.send(CLIENT, "SUBSCRIBE @17"))
        .containsExactly("ERROR topic no Topic has this channel");
    assertThat(node.counters.get(AgentCounter.UNKNOWN_TOPIC)).isEqualTo(2);

    broker.declare(topic("t", 1, "prices"));
    assertThat(node.refusals()).isEmpty();
    assertThat(node.send(CLIENT, "SUBSCRIBE prices")).containsExactly("SUBACK prices");
  }

  @Test
  void theYoungerOfTwoTopicsWithOneNameIsRefusedUntilTheOlderGoes() {
    broker.declare(topic("younger", 2, "t"));
    broker.declare(topic("older", 1, "t"));
    assertThat(node.refusals()).containsExactly("younger NameConflict");

    broker.withdraw("older");
    assertThat(node.refusals()).isEmpty();
    assertThat(node.topics(TopicState::declared)).isEqualTo(Map.of("t", true));
  }

  @Test
  void aSubscriberThatNamesTheBrokerIsRefused() {
    broker.declare(subscriber("s", "t", BrokerFixture.ADDRESS));

    assertThat(node.refusals()).containsExactly("s AddressRefused");
    assertThat(node.topics(TopicState::subscribers)).isEqualTo(Map.of("t", 0));
  }

  @Test
  void narrowerSourcesEvictAClientAndLeaveItUnanswered() throws Exception {
    node.send(CLIENT, "SUBSCRIBE t");
    node.send(OTHER, "SUBSCRIBE t");
    broker.configure(spec(null, new Access(null, List.of("10.0.0.2/32"), null, null, null), null));

    assertThat(node.topics(TopicState::clients)).isEqualTo(Map.of("t", 1));
    assertThat(node.send(OTHER, "SUBSCRIBE t")).isEmpty();
    assertThat(node.counters.get(AgentCounter.EVICTED_REFUSED)).isEqualTo(1);
    assertThat(node.counters.get(AgentCounter.SOURCE_REFUSED)).isEqualTo(1);
  }

  @Test
  void aClosedPortEvictsAClientButNotASubscriberResource() {
    node.send(CLIENT, "SUBSCRIBE t");
    broker.declare(subscriber("s", "t", OTHER));
    for (InetSocketAddress gone : List.of(CLIENT, OTHER)) {
      broker.onIcmpError(new IcmpError(gone, Errno.ECONNREFUSED, UTF_8.encode("PUBLISH t m")));
    }

    assertThat(node.topics(t -> List.of(t.clients(), t.addresses())))
        .isEqualTo(Map.of("t", List.of(0, 1)));
    assertThat(node.counters.get(AgentCounter.PORT_CLOSED)).isEqualTo(2);
  }

  @Test
  void aClientWhoseNextHopStaysDeadForTwoMinutesIsEvicted() {
    node.send(CLIENT, "SUBSCRIBE t");
    node.network.fail(CLIENT.getAddress(), node.now());
    node.advance(Duration.ofSeconds(119));
    assertThat(node.topics(TopicState::clients)).isEqualTo(Map.of("t", 1));

    node.advance(Duration.ofSeconds(30));
    assertThat(node.topics(TopicState::clients)).isEmpty();
    assertThat(node.counters.get(AgentCounter.EVICTED_GONE)).isEqualTo(1);
  }

  @Test
  void aSubackWaitsUntilTheLivePeerHasAcknowledgedTheFilter() {
    addLivePeer();
    assertThat(node.send(CLIENT, "SUBSCRIBE a/#")).isEmpty();
    List<String> toPeer = node.takeSentTo(PEER);
    assertThat(toPeer).hasSize(2).first().isEqualTo("PEER ADD a/#");

    String sum = toPeer.getLast();
    node.send(PEER, "PEER OK " + sum.split(" ", -1)[3]);
    assertThat(node.takeSentTo(CLIENT)).containsExactly("SUBACK a/#");
  }

  @Test
  void aSubackWaitsHalfASecondForAPeerThatDoesNotAnswer() {
    addLivePeer();
    node.send(CLIENT, "SUBSCRIBE t");
    node.advance(Duration.ofMillis(499));
    assertThat(node.takeSentTo(CLIENT)).isEmpty();

    node.advance(Duration.ofMillis(2));
    assertThat(node.takeSentTo(CLIENT)).containsExactly("SUBACK t");
  }

  @Test
  void peersHearOfTheLastLocalSubscriberLeavingAndNeverOfAnAddress() {
    addLivePeer();
    node.send(CLIENT, "SUBSCRIBE t");
    node.takeSentTo(PEER);
    broker.declare(subscriber("s", "u", OTHER));
    node.send(OTHER, "SUBSCRIBE t");
    node.send(CLIENT, "UNSUBSCRIBE t");
    assertThat(node.takeSentTo(PEER)).isEmpty();

    node.send(OTHER, "UNSUBSCRIBE t");
    assertThat(node.takeSentTo(PEER)).containsExactly("PEER DEL t");
  }

  @Test
  void aSilentPeerKeepsItsSubscriptionsForTenMinutes() {
    addLivePeer();
    node.send(PEER, "PEER ADD t");
    node.advance(Duration.ofSeconds(599));
    assertThat(node.topics(TopicState::peers)).isEqualTo(Map.of("t", 1));

    node.advance(Duration.ofSeconds(2));
    assertThat(node.topics(TopicState::peers)).isEmpty();
  }

  private void addLivePeer() {
    broker.setPeers(Set.of(PEER.getAddress()));
    node.send(PEER, "PEER SUM 0 0");
  }

  private static DeclaredTopic topic(String id, long age, String name) {
    return new DeclaredTopic(id, 1, id, "team", age, name, TopicSpec.DEFAULTS);
  }

  private static DeclaredSubscriber subscriber(String id, String topic, InetSocketAddress address) {
    return new DeclaredSubscriber(
        id,
        1,
        id,
        "team",
        0,
        topic,
        Format.FRAMED,
        Delivery.ALL,
        CopyOptions.PLAIN,
        null,
        Set.of(new DeclaredSubscriber.Target(address, false, false)));
  }
}
