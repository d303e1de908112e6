package io.kerncast.client;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.net.SocketTimeoutException;
import java.nio.channels.ClosedChannelException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.TimeoutException;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;

/** Tests requests, flush and the connection's state over loopback. */
@Timeout(60)
class RequestsTest {
  private static final Duration PATIENT = Duration.ofSeconds(30);

  private LoopbackBroker broker;
  private KerncastClient client;

  @BeforeEach
  void connect() throws IOException {
    broker = new LoopbackBroker(0);
    client = KerncastClient.builder(broker.address).linger(Duration.ZERO).connect();
  }

  @AfterEach
  void close() throws Exception {
    client.close();
    broker.close();
  }

  @Test
  void eachOfManyRequestsGetsItsOwnReplyEvenFromACopyInAnotherOrder() throws Exception {
    BlockingQueue<Message> asked = new LinkedBlockingQueue<>();
    client.subscribe("ask", request -> asked.add(request.copy())).ready().get();
    List<CompletableFuture<Message>> replies =
        IntStream.range(0, 20).mapToObj(i -> client.request("ask", "q" + i, PATIENT)).toList();
    List<Message> requests = new ArrayList<>();
    while (requests.size() < replies.size()) {
      requests.add(0, asked.take());
    }

    requests.forEach(request -> request.reply(request.text() + "!"));

    for (int i = 0; i < replies.size(); i++) {
      assertThat(replies.get(i).get().text()).isEqualTo("q" + i + "!");
      assertThat(replies.get(i).get().isRequest()).isFalse();
    }
  }

  @Test
  void aMessageAfterARequestIsNoRequestAndCannotBeAnswered() throws Exception {
    BlockingQueue<Message> got = new LinkedBlockingQueue<>();
    client.subscribe("ask", message -> got.add(message.copy())).ready().get();
    CompletableFuture<Message> unanswered = client.request("ask", "q", PATIENT);
    assertThat(got.take().isRequest()).isTrue();

    client.publish("ask", "plain");

    Message plain = got.take();
    assertThat(plain.isRequest()).isFalse();
    assertThatThrownBy(() -> plain.reply("a")).hasMessage("the message on ask is not a request");
    client.close();
    assertThatThrownBy(unanswered::get).hasCauseInstanceOf(ClosedChannelException.class);
  }

  @Test
  void aHandlerMayWaitForTheReplyOfAnotherClient() throws Exception {
    try (KerncastClient backend = KerncastClient.connect(broker.address)) {
      backend.subscribe("back", request -> request.reply("deep")).ready().get();
      client
          .subscribe(
              "front", request -> request.reply(client.request("back", "", PATIENT).join().bytes()))
          .ready()
          .get();

      assertThat(client.request("front", "", PATIENT).get().text()).isEqualTo("deep");
    }
  }

  @Test
  void aRequestFailsWithItsCause() throws Exception {
    client.subscribe("mute", request -> {}).ready().get();

    assertThatThrownBy(client.request("mute", "q", Duration.ofMillis(50))::get)
        .hasCauseInstanceOf(TimeoutException.class)
        .hasMessageEndingWith("on mute in 50 ms");
    assertThatThrownBy(client.request("absent", "q", PATIENT)::get)
        .hasCauseInstanceOf(NoRespondersException.class);
    assertThatThrownBy(() -> client.request("mute", new byte[65_500], PATIENT))
        .hasMessage("a request or reply on this topic has at most 65472 bytes");
    assertThatThrownBy(() -> client.request("a/#", "q", PATIENT))
        .isInstanceOf(IllegalArgumentException.class);
    assertThatThrownBy(() -> client.request("mute", "q", Duration.ZERO))
        .hasMessage("the timeout must be above 0");
    assertThatThrownBy(() -> client.subscribe("jobs", "a b", message -> {}))
        .hasMessageStartingWith("a group's name is");
  }

  @Test
  void aRequestFailsIfTheBrokerRefusesTheInbox() throws Exception {
    client.subscribe("ask", request -> request.reply("a")).ready().get();
    broker.refusedPrefix = "$kerncast/inbox";

    assertThatThrownBy(client.request("ask", "q", PATIENT)::get)
        .hasCauseInstanceOf(RefusedException.class)
        .hasMessageContaining("inbox");
  }

  @Test
  void flushReturnsOnceTheBrokerHasReadEveryMessage() throws Exception {
    AtomicInteger bytes = new AtomicInteger();
    broker.drops = publish -> bytes.addAndGet(publish.message().remaining()) < 0;
    client.publisher(Guarantee.AT_LEAST_ONCE).publish("t", new byte[50_000]);
    client.publish("t", new byte[10_000]);

    client.flush(PATIENT);

    assertThat(bytes).hasValueGreaterThan(60_000);
  }

  @Test
  void theStateFollowsTheBroker() throws Exception {
    assertThat(client.state()).isEqualTo(ConnectionState.CONNECTING);
    client.flush(PATIENT);
    assertThat(client.state()).isEqualTo(ConnectionState.CONNECTED);

    broker.close();
    assertThatThrownBy(() -> client.flush(Duration.ofMillis(300)))
        .isInstanceOf(SocketTimeoutException.class);
    while (client.state() != ConnectionState.DISCONNECTED) {
      Thread.sleep(1);
    }

    broker = new LoopbackBroker(broker.address.getPort());
    client.flush(PATIENT);
    assertThat(client.state()).isEqualTo(ConnectionState.CONNECTED);
    client.close();
    assertThat(client.state()).isEqualTo(ConnectionState.CLOSED);
  }

  @Test
  void aPlainPublisherStartsNoThread() throws Exception {
    Set<Thread> before = Thread.getAllStackTraces().keySet();

    try (KerncastClient publisher = KerncastClient.connect(broker.address)) {
      publisher.publish("t", "m");

      assertThat(Thread.getAllStackTraces().keySet())
          .filteredOn(thread -> thread.getName().startsWith("kerncast"))
          .allMatch(before::contains);
    }
    client.flush(PATIENT);
    assertThat(broker.publishes).hasValue(1);
  }
}
