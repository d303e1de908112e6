package io.kerncast.e2e.client;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.kerncast.client.ClientBuilder;
import io.kerncast.client.Gap;
import io.kerncast.client.Guarantee;
import io.kerncast.client.Handler;
import io.kerncast.client.KerncastClient;
import io.kerncast.client.Message;
import io.kerncast.client.Publisher;
import io.kerncast.client.RefusedException;
import io.kerncast.client.Subscription;
import io.kerncast.client.wire.Verb;
import io.kerncast.e2e.fixtures.LanFixture;
import io.kerncast.e2e.fixtures.LanHost;
import io.kerncast.e2e.fixtures.LanHost.Ip;
import io.kerncast.e2e.fixtures.PacketLoss;
import io.kerncast.e2e.fixtures.UdpClient;
import io.kerncast.lab.Agent;
import io.kerncast.lab.Lab;
import io.kerncast.lab.Yaml;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Queue;
import java.util.Random;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.locks.LockSupport;
import java.util.function.UnaryOperator;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Tests the Java client against real agents. The client's own tests cover its logic. */
@Timeout(120)
class JavaClientTest extends LanFixture {
  /** What Linux grants where net.core.rmem_max has its default. */
  private static final int DEFAULT_RMEM_MAX = 212_992;

  /** Compares what comes with what was published, message by message. */
  private static class Checker implements Handler {
    final CompletableFuture<Void> complete = new CompletableFuture<>();
    final Queue<String> faults = new ConcurrentLinkedQueue<>();
    final Queue<Gap> gaps = new ConcurrentLinkedQueue<>();
    private final List<ByteBuffer> expected;
    private int next;

    Checker(List<ByteBuffer> expected) {
      this.expected = expected;
    }

    @Override
    public void onMessage(Message message) {
      if (next >= expected.size() || !message.payload().equals(expected.get(next))) {
        faults.add(message + " in place of number " + next);
      }
      advance(1);
    }

    @Override
    public void onGap(Gap gap) {
      gaps.add(gap);
      advance((int) gap.messages());
    }

    private void advance(int messages) {
      next += messages;
      if (next >= expected.size()) {
        complete.complete(null);
      }
    }

    void assertGotAll() throws Exception {
      complete.get();
      assertThat(gaps).isEmpty();
      assertThat(faults).isEmpty();
    }
  }

  private final Random random = new Random(1);

  private KerncastClient connect(
      LanHost host, LanHost broker, Ip ip, UnaryOperator<ClientBuilder> settings) {
    ClientBuilder builder = KerncastClient.builder(broker.brokerPort(ip)).linger(Duration.ZERO);
    return lab.own(host.host().call(settings.apply(builder)::connect));
  }

  private KerncastClient connect(LanHost host, UnaryOperator<ClientBuilder> settings) {
    return connect(host, node, Ip.V4, settings);
  }

  private ByteBuffer message(int size) {
    byte[] bytes = new byte[size];
    random.nextBytes(bytes);
    return ByteBuffer.wrap(bytes);
  }

  private static void publish(KerncastClient client, String topic, List<ByteBuffer> messages)
      throws Exception {
    Publisher publisher = client.publisher(Guarantee.AT_LEAST_ONCE);
    for (ByteBuffer message : messages) {
      publisher.publish(topic, message);
    }
  }

  @ParameterizedTest
  @CsvSource({"XDP, V4", "TC, V6"})
  void withFivePercentLossEachWayEightSubscribersGetEverythingInOrderOnce(String path, Ip ip)
      throws Exception {
    List<LanHost> hosts = List.of(newHost(), newHost());
    LanHost source = newHost();
    startAgent("dataPath: " + path);
    PacketLoss loss = new PacketLoss(lan, node, 5);
    List<ByteBuffer> messages = new ArrayList<>();
    for (int i = 1; i <= 100_000; i++) {
      messages.add(message(64));
      if (i % 5000 == 0) {
        messages.add(message(1_200_000));
      }
    }
    List<Checker> checkers = IntStream.range(0, 8).mapToObj(_ -> new Checker(messages)).toList();
    for (int i = 0; i < checkers.size(); i++) {
      connect(hosts.get(i % 2), node, ip, builder -> builder.socketBuffer(DEFAULT_RMEM_MAX))
          .subscribe("t", checkers.get(i))
          .ready()
          .get();
    }
    // The window holds everything, so a subscriber that a busy machine delays can still catch up.
    try (KerncastClient publisher =
        connect(source, node, ip, builder -> builder.window(128 << 20))) {
      publish(publisher, "t", messages);
      for (Checker checker : checkers) {
        checker.complete.get();
      }
    }
    for (Checker checker : checkers) {
      checker.assertGotAll();
    }
    assertThat(loss.shares()).allMatch(share -> share > 0.04 && share < 0.06);
    long bytes = messages.stream().mapToLong(ByteBuffer::remaining).sum();
    assertThat(copies(path)).isPositive();
    assertThat(copies(path) + copies("Queue")).isGreaterThan(8 * bytes / 1400);
    assertThat(copies("Socket")).isZero();
  }

  /**
   * A sequenced stream waits only 100 ms for its first STATUS, and a busy agent may take longer to
   * grant the inbox. An at-least-once message arrives only after it has.
   */
  private void awaitInbox(KerncastClient publisher, KerncastClient subscriber) throws Exception {
    List<ByteBuffer> messages = List.of(message(1));
    Checker checker = new Checker(messages);
    subscriber.subscribe("warm-up", checker).ready().get();
    publish(publisher, "warm-up", messages);
    checker.assertGotAll();
  }

  /** Linux counts a GSO batch as one datagram. */
  private static long sendCalls(LanHost host, Ip ip) {
    String counter =
        host.host().run("nstat", "-asz", ip == Ip.V4 ? "UdpOutDatagrams" : "Udp6OutDatagrams");
    return Long.parseLong(counter.split(" +", -1)[1]);
  }

  @ParameterizedTest
  @CsvSource({"XDP, V6", "TC, V4"})
  void largeMessagesLeaveInBatchesAndOverflowNoDefaultSocketBuffer(String path, Ip ip)
      throws Exception {
    LanHost host = newHost();
    LanHost source = newHost();
    startAgent("dataPath: " + path);
    List<ByteBuffer> messages = IntStream.range(0, 20).mapToObj(_ -> message(512 << 10)).toList();
    Checker slow =
        new Checker(messages) {
          @Override
          public void onMessage(Message message) {
            // Without flow control, 25,000 datagrams a second would overflow its buffer meanwhile.
            LockSupport.parkNanos(20_000_000);
            super.onMessage(message);
          }
        };
    KerncastClient subscriber =
        connect(host, node, ip, builder -> builder.socketBuffer(DEFAULT_RMEM_MAX));
    subscriber.subscribe("t", slow).ready().get();
    KerncastClient client = connect(source, node, ip, builder -> builder);
    awaitInbox(client, subscriber);
    Publisher publisher = client.publisher(Guarantee.SEQUENCED);
    for (ByteBuffer message : messages) {
      publisher.publish("t", message);
    }
    slow.assertGotAll();
    long datagrams = messages.size() * (512L << 10) / 1400;
    assertThat(sendCalls(source, ip)).isBetween(datagrams / 64, datagrams / 4);
  }

  @Test
  void aBatchThatTheKernelRefusesIsSentOneDatagramAtATime() throws Exception {
    LanHost host = newHost();
    LanHost source = newHost();
    startAgent("");
    List<ByteBuffer> messages = List.of(message(40_000));
    Checker checker = new Checker(messages);
    connect(host, builder -> builder).subscribe("t", checker).ready().get();
    // A segment may not exceed the device's MTU, but a lone datagram is fragmented.
    KerncastClient client = connect(source, builder -> builder.mtu(4000));
    client.publisher(Guarantee.SEQUENCED).publish("unheard", messages.getFirst());
    assertThat(sendCalls(source, Ip.V4)).isGreaterThan(10);
    publish(client, "t", messages);
    checker.assertGotAll();
  }

  @Test
  void fragmentsCrossNodesInTheKernelThoughAChannelBecomesALongName() throws Exception {
    LanHost host = newHost();
    LanHost far = newNode();
    String name = "n".repeat(128);
    manifest =
        lab.file(Yaml.broker("") + Yaml.resource("Topic", "t", "name: " + name + ", channel: 7"));
    agent = Agent.start(node.host(), manifest, "--peer=" + far.address());
    Agent farAgent = Agent.start(far.host(), manifest, "--peer=" + node.address());
    List.of(agent, farAgent).forEach(each -> each.awaitPeers(1));
    List<ByteBuffer> messages = List.of(message(1_200_000));
    Checker checker = new Checker(messages);
    connect(host, far, Ip.V4, builder -> builder).subscribe(name, checker).ready().get();
    new PacketLoss(lan, far, 5);
    publish(connect(host, builder -> builder.mtu(1500)), "@7", messages);
    checker.assertGotAll();
    for (Agent each : List.of(agent, farAgent)) {
      assertThat(each.copies("xdp") + each.copies("tc") + each.copies("queue"))
          .isGreaterThan(1_200_000 / 1500);
      assertThat(each.copies("socket")).isZero();
    }
  }

  @Test
  void thousandsOfSubscriptionsPassCookiesAndReturnAfterAReboot() throws Exception {
    LanHost host = newHost();
    KerncastClient client = connect(host, builder -> builder.onProblem(_ -> {}));
    BlockingQueue<String> got = new LinkedBlockingQueue<>();
    Handler handler = message -> got.add(message.topic());
    List<Subscription> all = new ArrayList<>();
    IntStream.range(0, 3000).forEach(i -> all.add(client.subscribe("t/" + i + "/#", handler)));
    Subscription forbidden = client.subscribe("secret", handler);
    startAgent(
        "access: {requireCookie: true}",
        Yaml.resource("Topic", "secret", "allowSubscribe: [192.168.0.0/16]"));
    for (Subscription each : all) {
      each.ready().get();
    }
    assertThatThrownBy(forbidden.ready()::get)
        .cause()
        .isInstanceOfSatisfying(
            RefusedException.class, refusal -> assertThat(refusal.code()).isEqualTo("refused"));

    agent.process().close();
    node.host().run(Lab.kerncast(), "cleanup");
    agent = Agent.start(node.host(), manifest);
    eventually(() -> assertThat(agent.metric("kerncast_subscriptions")).isEqualTo(3000));
    client.publish("t/2999/x", new byte[0]);
    assertThat(got.take()).isEqualTo("t/2999/x");
  }

  @Test
  void bridgesGetForwardedStreamsAndOthersWhatIsDelivered() throws Exception {
    LanHost host = newHost();
    startAgent("", Yaml.resource("Topic", "t", "channel: 7"));
    KerncastClient bridge = connect(host, builder -> builder.bridge().useChannels());
    BlockingQueue<Message> atBridge = new LinkedBlockingQueue<>();
    bridge.subscribe("#", message -> atBridge.add(message.copy())).ready().get();
    UdpClient plain = client(host).subscribe("t");
    lan.host()
        .run(
            "nft",
            "add table bridge t; add chain bridge t f { type filter hook forward priority 0; };"
                // The first ten bytes after the UDP header are "DELIVER @7".
                + "add rule bridge t f udp dport 49152 @th,64,80 0x44454c49564552204037 counter");
    connect(host, ClientBuilder::bridge)
        .publisher(Guarantee.AT_LEAST_ONCE, Verb.FORWARD)
        .publish("t", "f".getBytes(UTF_8));
    assertThat(atBridge.take())
        .extracting(Message::topic, Message::text, Message::verb, Message::own)
        .containsExactly("t", "f", Verb.FORWARD, false);
    eventually(
        () -> {
          bridge.publisher(Guarantee.PLAIN, Verb.DELIVER).publish("t", "d".getBytes(UTF_8));
          plain.expect("PUBLISH t d");
          assertThat(lan.host().run("nft", "list", "ruleset")).doesNotContain("packets 0");
        });
    assertThat(atBridge).isEmpty();
  }
}
