package io.kerncast.e2e.sharedmemory;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.client.Gap;
import io.kerncast.client.Handler;
import io.kerncast.client.Message;
import io.kerncast.e2e.fixtures.LanHost;
import io.kerncast.lab.Yaml;
import io.kerncast.linux.CpuAffinity;
import java.nio.ByteBuffer;
import java.nio.channels.DatagramChannel;
import java.util.BitSet;
import java.util.List;
import java.util.Queue;
import java.util.Random;
import java.util.SplittableRandom;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.locks.LockSupport;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

/** Overtakes slow readers from several CPUs, and checks every byte and every count. */
class RingStressTest extends SharedMemoryFixture {
  private static final long SEED = 17;
  private static final int WRITERS = 3;
  private static final int MESSAGES = 40_000;

  /** Its writer and number decide a message's size and bytes. */
  private static ByteBuffer message(int writer, int number) {
    SplittableRandom random = new SplittableRandom(SEED + (long) number * WRITERS + writer);
    byte[] bytes = new byte[8 + random.nextInt(1300)];
    random.nextBytes(bytes);
    return ByteBuffer.wrap(bytes).putInt(0, writer).putInt(4, number);
  }

  private static final class Checker implements Handler {
    final AtomicLong received = new AtomicLong();
    final AtomicLong missed = new AtomicLong();
    final Queue<String> faults = new ConcurrentLinkedQueue<>();
    private final int[] next = new int[WRITERS];
    private final Runnable afterEach;

    Checker(Runnable afterEach) {
      this.afterEach = afterEach;
    }

    @Override
    public void onMessage(Message message) {
      ByteBuffer payload = message.payload();
      int writer = payload.getInt(payload.position());
      int number = payload.getInt(payload.position() + 4);
      if (!payload.equals(message(writer, number))) {
        faults.add("torn: " + writer + "/" + number);
      } else if (number < next[writer]) {
        faults.add("doubled or out of order: " + writer + "/" + number);
      } else {
        next[writer] = number + 1;
      }
      received.incrementAndGet();
      afterEach.run();
    }

    @Override
    public void onGap(Gap gap) {
      missed.addAndGet(gap.messages());
    }
  }

  @Test
  void noMessageIsTornDoubledOrLostUnreported() {
    // Two pods write through TC, each on a CPU of its own, and the node through the agent.
    List<LanHost> sources = List.of(newPod(), newPod(), node);
    LanHost pod = newPod();
    // Each has a topic of its own, or TC would queue its publishes behind the agent's.
    startAgent(
        "",
        IntStream.range(0, WRITERS).mapToObj(i -> Yaml.topic("t" + i, "")).toArray(String[]::new));
    CompletableFuture<Void> published = new CompletableFuture<>();
    Random pauses = new Random(SEED);
    Checker stopped = new Checker(published::join);
    List<Checker> checkers =
        List.of(
            new Checker(() -> {}),
            new Checker(() -> LockSupport.parkNanos(published.isDone() ? 0 : 20_000)),
            new Checker(() -> LockSupport.parkNanos(pauses.nextInt(2000) == 0 ? 50_000_000 : 0)),
            stopped);
    checkers.forEach(checker -> reader(pod, "#", checker));

    IntStream.range(0, WRITERS)
        .mapToObj(
            writer ->
                CompletableFuture.runAsync(
                    () -> publish(sources.get(writer), writer),
                    task -> Thread.ofPlatform().start(task)))
        .toList()
        .forEach(CompletableFuture::join);
    published.complete(null);

    eventually(
        () -> {
          long written =
              (agent.copies("shared_memory") + agent.drops("ring_blocked")) / checkers.size();
          assertThat(written + agent.drops("socket_receive") + agent.drops("queue_full"))
              .isEqualTo(WRITERS * MESSAGES);
          for (Checker checker : checkers) {
            assertThat(checker.faults).isEmpty();
            assertThat(checker.received.get() + checker.missed.get()).isEqualTo(written);
          }
        });
    assertThat(stopped.missed.get()).isGreaterThan(MESSAGES);
    assertThat(stopped.received.get()).as("what the ring still held").isGreaterThan(1000);
    assertThat(agent.publishes("tc")).isGreaterThan(MESSAGES);
    assertThat(agent.publishes("socket")).isPositive();
  }

  private void publish(LanHost source, int writer) {
    source
        .host()
        .call(
            () -> {
              int[] allowed = CpuAffinity.get().stream().toArray();
              BitSet own = new BitSet();
              own.set(allowed[writer % allowed.length]);
              CpuAffinity.set(own);
              try (DatagramChannel channel =
                  DatagramChannel.open().connect(node.brokerPort(LanHost.Ip.V4))) {
                ByteBuffer datagram = ByteBuffer.allocate(1400);
                for (int number = 0; number < MESSAGES; number++) {
                  channel.write(
                      datagram
                          .clear()
                          .put(("PUBLISH t" + writer + " ").getBytes(UTF_8))
                          .put(message(writer, number))
                          .flip());
                }
              }
              return writer;
            });
  }
}
