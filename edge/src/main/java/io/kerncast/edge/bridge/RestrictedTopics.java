package io.kerncast.edge.bridge;

import io.kerncast.client.inquiry.Inquirer;
import io.kerncast.edge.message.MqttTopics;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.time.Duration;
import java.util.Collection;
import java.util.Set;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Knows which topics the kernel broker restricts with an access list or a rate limit. Their
 * messages must travel under their own names, or those rules would not apply. Any thread may use
 * it.
 */
public final class RestrictedTopics {
  private static final Logger LOG = LoggerFactory.getLogger(RestrictedTopics.class);
  private static final Set<String> ALL = Set.of("#");
  private static final Duration POLL_INTERVAL = Duration.ofSeconds(1);
  private static final Duration RETRY_INTERVAL = Duration.ofMillis(200);
  private static final Duration REFUSED_INTERVAL = Duration.ofSeconds(10);
  private static final Duration HELLO_VALIDITY = Duration.ofSeconds(5);

  /** Every topic counts as restricted until the broker has said otherwise. */
  private volatile Set<String> names = ALL;

  private volatile long peerRestrictsAllUntilNanos = System.nanoTime();
  private boolean hasWarned;

  boolean contains(String brokerTopic) {
    Set<String> known = names;
    return known.contains(brokerTopic)
        || (known.contains("#") && !MqttTopics.isInternal(brokerTopic));
  }

  boolean containsAll() {
    return names.contains("#");
  }

  /**
   * Like {@link #contains}, for a message to one other edge. That edge may count more topics as
   * restricted, because its agent is of the previous release.
   */
  boolean containsAtAnyEdge(String brokerTopic) {
    return contains(brokerTopic)
        || (System.nanoTime() - peerRestrictsAllUntilNanos < 0
            && !MqttTopics.isInternal(brokerTopic));
  }

  void onPeerRestrictsAll() {
    peerRestrictsAllUntilNanos = System.nanoTime() + HELLO_VALIDITY.toNanos();
  }

  void set(Collection<String> restricted) {
    names = Set.copyOf(restricted);
  }

  /** Keeps the list up to date, on a thread of its own. */
  public void follow(InetSocketAddress broker) {
    Thread.ofPlatform()
        .name("restricted-topics")
        .daemon()
        .start(
            () -> {
              try {
                while (true) {
                  Thread.sleep(poll(broker));
                }
              } catch (InterruptedException e) {
                Thread.currentThread().interrupt();
              }
            });
  }

  /** Returns how long to wait before the next poll. */
  private Duration poll(InetSocketAddress broker) {
    // A new socket each time, so that a late page of an earlier poll cannot join this one.
    try (Inquirer inquirer = new Inquirer(broker)) {
      set(inquirer.restrictedTopics());
      return POLL_INTERVAL;
    } catch (Inquirer.Refusal e) {
      set(ALL);
      if (!hasWarned) {
        hasWarned = true;
        LOG.warn(
            "Each topic needs a stream of its own until the agent is upgraded: {}", e.getMessage());
      }
      return REFUSED_INTERVAL;
    } catch (IOException reportedByTheClient) {
      return RETRY_INTERVAL;
    }
  }
}
