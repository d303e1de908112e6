package io.kerncast.e2e.soak;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Random;
import java.util.Set;
import java.util.function.Supplier;

/**
 * Adds short-lived subscribers to the topics, which unsubscribe, let their lease expire or vanish.
 */
final class SubscriberChurn implements AutoCloseable {
  private static final int MAX_SUBSCRIBERS = 12;

  private enum Exit {
    UNSUBSCRIBES(" lease=3", 30),
    LEASE_EXPIRES(" lease=1", 130),
    /** Only ICMP tells the broker. */
    VANISHES("", 30);

    final String option;
    final int ticks;

    Exit(String option, int ticks) {
      this.option = option;
      this.ticks = ticks;
    }
  }

  private final class TransientSubscriber {
    final NonBlockingClient client = clients.get();
    final Exit exit = List.of(Exit.values()).get(joined++ % 3);
    final Set<String> seen = new HashSet<>();

    // The two may overlap, and must still bring one copy.
    final List<String> filters =
        List.of(
            topics.get(random.nextInt(topics.size())),
            List.of("soak/#", "+/xdp", "+/+/" + joined + "/#").get(random.nextInt(3)));
    int age;
    int pendingAnswers;

    void step() {
      if (age == 0) {
        // A filter that nothing matches brings no copy, so no ICMP, and needs its lease.
        ask("SUBSCRIBE " + filters.getFirst() + exit.option);
        ask("SUBSCRIBE " + filters.getLast() + (exit == Exit.VANISHES ? " lease=3" : exit.option));
      } else if (age == exit.ticks - 1 && exit == Exit.UNSUBSCRIBES) {
        filters.forEach(filter -> ask("UNSUBSCRIBE " + filter));
      }
      age++;
    }

    void ask(String request) {
      client.send(request);
      pendingAnswers++;
      unanswered++;
    }

    void onDatagram(String datagram) {
      if (datagram.startsWith("PUBLISH ")) {
        assertThat(seen.add(datagram))
            .as("a transient subscriber got %.30s twice", datagram)
            .isTrue();
        copies++;
      } else {
        assertThat(datagram).matches("(UN)?SUBACK .*");
        pendingAnswers--;
        unanswered--;
      }
    }
  }

  private final Supplier<NonBlockingClient> clients;
  private final List<String> topics;
  private final List<TransientSubscriber> subscribers = new ArrayList<>();
  private final Random random = new Random(1);
  private boolean joining;
  private int joined;
  private long copies;
  private long unanswered;

  SubscriberChurn(Supplier<NonBlockingClient> clients, List<String> topics) {
    this.clients = clients;
    this.topics = topics;
  }

  synchronized void setJoining(boolean joining) {
    this.joining = joining;
  }

  synchronized void step(int tick) {
    if (joining && tick % 4 == 0 && subscribers.size() < MAX_SUBSCRIBERS) {
      subscribers.add(new TransientSubscriber());
    }
    subscribers.forEach(TransientSubscriber::step);
    for (TransientSubscriber subscriber : List.copyOf(subscribers)) {
      // An answer to a closed socket would count as lost.
      if (subscriber.age >= subscriber.exit.ticks && subscriber.pendingAnswers == 0) {
        subscriber.client.close();
        subscribers.remove(subscriber);
      }
    }
  }

  synchronized void drain() {
    subscribers.forEach(subscriber -> subscriber.client.drain(subscriber::onDatagram));
  }

  /** Call when the broker has answered all that it ever will. */
  synchronized void stopWaiting() {
    subscribers.forEach(subscriber -> subscriber.pendingAnswers = 0);
  }

  synchronized void assertNobodyIsStuck() {
    assertThat(subscribers)
        .as("transient subscribers")
        .allMatch(each -> each.age < each.exit.ticks + 1000);
  }

  synchronized boolean isEmpty() {
    return subscribers.isEmpty();
  }

  synchronized long unanswered() {
    return unanswered;
  }

  synchronized String summary() {
    assertThat(copies).as("the transient subscribers' copies").isPositive();
    return joined + " subscribers came and went, and got " + copies + " copies";
  }

  @Override
  public synchronized void close() {
    subscribers.forEach(subscriber -> subscriber.client.close());
  }
}
