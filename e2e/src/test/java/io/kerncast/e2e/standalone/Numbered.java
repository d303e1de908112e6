package io.kerncast.e2e.standalone;

import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.bench.lab.Lab;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.locks.LockSupport;
import java.util.function.Supplier;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/** Publishes numbered messages, about a thousand a second, while something else happens. */
final class Numbered {
  private static final int AT_MOST = 120_000;

  private volatile boolean done;

  private Numbered() {}

  /** Every subscriber must get every one, once and in order. Returns how many there were. */
  static int flowThrough(
      Client publisher, String topic, List<Client> subscribers, Runnable disturbance) {
    Numbered flow = new Numbered();
    String head = "PUBLISH " + topic + " ";
    var received =
        subscribers.stream().map(each -> onThread(() -> readUpTo(each, head + "end"))).toList();
    var sent = onThread(() -> flow.publish(publisher, head));
    try {
      disturbance.run();
    } finally {
      flow.done = true;
    }
    int count = sent.join();
    publisher.send(head + "end");
    List<String> expected = IntStream.range(0, count).mapToObj(i -> head + i).toList();
    for (var each : received) {
      assertThat(each.join()).hasSize(count).isEqualTo(expected);
    }
    return count;
  }

  /** The next so many datagrams of each subscriber, read side by side. */
  static List<List<String>> readAll(List<Client> subscribers, int count) {
    var reads =
        subscribers.stream()
            .map(each -> onThread(() -> Stream.generate(each::receive).limit(count).toList()))
            .toList();
    return reads.stream().map(CompletableFuture::join).toList();
  }

  private int publish(Client publisher, String head) {
    int count = 0;
    for (; !done && count < AT_MOST; count++) {
      publisher.send(head + count);
      LockSupport.parkNanos(1_000_000L * Lab.SLOWDOWN);
    }
    return count;
  }

  private static List<String> readUpTo(Client subscriber, String last) {
    List<String> all = new ArrayList<>();
    for (String next = subscriber.receive(); !next.equals(last); next = subscriber.receive()) {
      all.add(next);
    }
    return all;
  }

  private static <T> CompletableFuture<T> onThread(Supplier<T> work) {
    return CompletableFuture.supplyAsync(work, task -> Thread.ofPlatform().daemon().start(task));
  }
}
