package io.kerncast.e2e.sharedmemory;

import static java.util.Objects.requireNonNull;
import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.client.ClientBuilder;
import io.kerncast.client.Gap;
import io.kerncast.client.Handler;
import io.kerncast.client.KerncastClient;
import io.kerncast.client.Message;
import io.kerncast.client.Transport;
import io.kerncast.e2e.fixtures.CommandFixture;
import io.kerncast.e2e.fixtures.LanHost;
import io.kerncast.lab.Counters;
import io.kerncast.lab.Lab;
import java.time.Duration;
import java.util.Map;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.TimeUnit;
import java.util.function.UnaryOperator;
import java.util.stream.Stream;
import org.junit.jupiter.api.Timeout;

/** A base for tests whose Java clients read shared rings, in pods and on the node. */
@Timeout(120)
abstract class SharedMemoryFixture extends CommandFixture {
  static final long RING_BYTES = 4_530_176;

  /** Keeps each message as its topic and text, and each gap. */
  static class Inbox implements Handler {
    final BlockingQueue<String> events = new LinkedBlockingQueue<>();

    @Override
    public void onMessage(Message message) {
      events.add(message.topic() + " " + message.text());
    }

    @Override
    public void onGap(Gap gap) {
      events.add(gap.toString());
    }

    String next() {
      try {
        return requireNonNull(
            events.poll(20L * Lab.SLOWDOWN, TimeUnit.SECONDS), "no message has come");
      } catch (InterruptedException e) {
        throw new IllegalStateException(e);
      }
    }

    void expect(String... expected) {
      assertThat(Stream.generate(this::next).limit(expected.length)).containsExactly(expected);
    }
  }

  private int pods = 1;

  LanHost newPod() {
    pods++;
    return podOn(node, "pod" + pods, pods);
  }

  KerncastClient connect(LanHost on, UnaryOperator<ClientBuilder> settings) {
    ClientBuilder builder =
        KerncastClient.builder(node.brokerPort(LanHost.Ip.V4))
            .transport(Transport.AUTO)
            .linger(Duration.ZERO)
            .onProblem(_ -> {});
    return lab.own(on.host().call(settings.apply(builder)::connect));
  }

  /** A client that is subscribed, and reads a ring. */
  KerncastClient reader(LanHost on, String filter, Handler handler) {
    KerncastClient client = connect(on, builder -> builder.transport(Transport.SHARED_MEMORY));
    client.subscribe(filter, handler).ready().join();
    return client;
  }

  Inbox inbox(LanHost on, String filter) {
    Inbox inbox = new Inbox();
    reader(on, filter, inbox);
    return inbox;
  }

  static void awaitTransport(KerncastClient client, Transport transport) {
    eventually(() -> assertThat(client.transport()).isEqualTo(transport));
  }

  void awaitRings(int count) {
    eventually(
        () ->
            assertThat(agent.metric("kerncast_shared_memory_bytes") / RING_BYTES).isEqualTo(count));
  }

  /** The copies since then, by path. */
  Map<String, Long> copiesSince(Counters before) {
    return Counters.of(agent).since(before).byLabel("kerncast_copies_total");
  }
}
