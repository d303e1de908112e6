package io.kerncast.client.stream;

import static io.kerncast.client.stream.Simulation.MILLI;
import static io.kerncast.client.stream.Simulation.SECOND;
import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.client.stream.Simulation.Subscriber;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.SplittableRandom;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.ShrinkingMode;
import net.jqwik.api.constraints.IntRange;

/** Random traffic over a network that loses, repeats and reorders. */
class StreamPropertiesTest {
  private static Simulation unreliable(
      long seed, boolean repairable, int lossPercent, long window) {
    Simulation network =
        seed % 3 == 0
            ? new Simulation(seed, repairable, window)
            : Simulation.adaptive(seed, repairable, window);
    network.loss = lossPercent / 100.0;
    network.duplication = network.random.nextDouble(0.2);
    network.jitterNanos = network.random.nextLong(10 * MILLI);
    return network;
  }

  private static void publishSome(Simulation network, int messages) {
    for (int i = 0; i < messages; i++) {
      network.publish(
          switch (network.random.nextInt(20)) {
            case 0 -> network.random.nextInt(30_000);
            case 1, 2 -> network.random.nextInt(1270, 1300);
            default -> network.random.nextInt(100);
          });
      if (network.random.nextInt(10) == 0) {
        network.run(network.random.nextLong(network.random.nextInt(8) == 0 ? SECOND : MILLI));
      }
    }
  }

  @Property(tries = 100, seed = "1", shrinking = ShrinkingMode.OFF)
  void atLeastOnceDeliversAllInOrderOnce(@ForAll long seed, @ForAll @IntRange(max = 25) int loss) {
    Simulation network = unreliable(seed, true, loss, 32 << 20);
    List<Subscriber> all = List.of(network.subscribe(), network.subscribe(), network.subscribe());
    publishSome(network, 1 + network.random.nextInt(300));
    network.close();
    all.forEach(each -> assertThat(each.events).isEqualTo(network.published));
    assertThat(network.sent).allMatch(each -> each.bytes() + 48 <= 1400);
  }

  @Property(tries = 100, seed = "2", shrinking = ShrinkingMode.OFF)
  void whatIsNotDeliveredIsCountedInItsPlace(
      @ForAll long seed, @ForAll boolean repairable, @ForAll @IntRange(max = 70) int loss) {
    Simulation network = unreliable(seed, repairable, loss, 64 << 10);
    Subscriber ampleMemory = network.subscribe();
    Subscriber littleMemory = network.subscribe(32 << 10);
    publishSome(network, 200);
    for (Subscriber each : network.subscribers) {
      each.loss = 0;
    }
    network.close();
    network.run(60 * SECOND);
    for (Subscriber each : List.of(ampleMemory, littleMemory)) {
      each.assertAccountsForAll();
      assertThat(each.receiver.streamCount()).isZero();
      assertThat(each.receiver.usedBytes()).isZero();
    }
  }

  @Property(tries = 200, seed = "3", shrinking = ShrinkingMode.OFF)
  void aLateSubscriberGetsAllFromItsSubscriptionOnAndNothingOld(
      @ForAll long seed, @ForAll @IntRange(max = 25) int loss) {
    Simulation network = unreliable(seed, true, loss, 32 << 20);
    network.subscribe();
    publishSome(network, 50);
    network.run(2 * SECOND);
    int old = network.published.size();
    publishSome(network, network.random.nextInt(30));
    Subscriber late = network.subscribe();
    int publishedBeforeSubscribing = network.published.size();
    late.loss = 1;
    publishSome(network, 1 + network.random.nextInt(30));
    late.loss = network.loss;
    publishSome(network, network.random.nextInt(30));
    network.close();
    int first = network.published.size() - late.events.size();
    assertThat(first).isBetween(old, publishedBeforeSubscribing);
    assertThat(late.events).isEqualTo(network.published.subList(first, network.published.size()));
  }

  @Property(tries = 30, seed = "4", shrinking = ShrinkingMode.OFF)
  void damagedEnvelopesBreakNeitherSideNorItsBounds(@ForAll long seed) {
    Simulation network = unreliable(seed, true, 5, 1 << 20);
    Subscriber subscriber = network.subscribe(256 << 10);
    publishSome(network, 100);
    network.run(100 * MILLI);
    List<StreamEnvelope> samples = new ArrayList<>(List.of(network.greedyNack(0)));
    network.sent.forEach(each -> samples.add(each.envelope()));
    SplittableRandom random = network.random;
    for (int i = 0; i < 2000; i++) {
      StreamEnvelope sample =
          samples.get(random.nextInt(4) == 0 ? 0 : random.nextInt(samples.size()));
      byte[] bytes = new byte[random.nextInt(8) == 0 ? 9 + random.nextInt(45) : sample.size()];
      sample.bytes().get(0, bytes);
      bytes[random.nextInt(8, Math.min(bytes.length, 62))] =
          (byte) (random.nextBoolean() ? random.nextInt(7) : random.nextInt());
      StreamEnvelope damaged = new StreamEnvelope().wrap(ByteBuffer.wrap(bytes), 0, bytes.length);
      if (damaged.isWellFormed()) {
        subscriber.receive(damaged);
        network.sender.onFeedback(damaged, network.now);
      }
      network.run(MILLI / 10);
      assertThat(subscriber.receiver.usedBytes()).isLessThanOrEqualTo(256 << 10);
    }
    network.close();
    network.run(60 * SECOND);
    assertThat(subscriber.receiver.usedBytes()).isZero();
    assertThat(subscriber.receiver.streamCount()).isZero();
  }
}
