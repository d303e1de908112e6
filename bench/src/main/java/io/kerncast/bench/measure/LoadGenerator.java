package io.kerncast.bench.measure;

import io.kerncast.bench.measure.ClientGroup.TrialLoad;
import io.kerncast.bench.systems.ClientPlan;
import io.kerncast.bench.systems.MessageSender;
import java.io.Flushable;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.List;

/**
 * Publishes messages of one size from one publisher, either at a fixed rate or as fast as the
 * subscribers take them.
 */
public record LoadGenerator(ClientGroup clients, MessageSender sender, ByteBuffer message) {
  /** Connects the plan's subscribers on node 1, and a publisher on node 0. */
  public static LoadGenerator fanOut(ClientGroup clients, ClientPlan plan) throws IOException {
    for (int i = 0; i < plan.subscribers(); i++) {
      clients.addCountingSubscriber(1, "t");
    }
    return start(clients, "t", plan.largestBytes());
  }

  /** Connects a publisher on node 0. The group's subscribers must already exist. */
  public static LoadGenerator start(ClientGroup clients, String topic, int bytes)
      throws IOException {
    MessageSender sender = clients.publisher(0, topic, bytes);
    clients.awaitConnectivity(List.of(sender));
    return new LoadGenerator(clients, sender, ByteBuffer.allocateDirect(bytes));
  }

  public TrialResult paced(double perSecond, Duration length) throws IOException {
    return clients.runTrial(
        length,
        ClientGroup.LOSS_TIMEOUT,
        pacedLoad(perSecond, length, length.plus(ClientGroup.LOSS_TIMEOUT)));
  }

  /** Like {@link #paced}, but with short timeouts, for a rate that may be too high. */
  public TrialResult probe(double perSecond, Duration length) throws IOException {
    return clients.runTrial(
        length, Duration.ofMillis(300), pacedLoad(perSecond, length, length.dividedBy(10)));
  }

  /**
   * Returns a load at a fixed rate. A publisher that falls behind may continue for the grace
   * period.
   */
  public TrialLoad pacedLoad(double perSecond, Duration length, Duration gracePeriod) {
    long messages = Math.max(1, (long) (perSecond * length.toNanos() / 1e9));
    double interval = Math.min(1e9 / perSecond, (double) length.toNanos());
    Flushable flush = sender::flush;
    long messagesPerCheck = Math.max(1, (long) (perSecond / 10_000));
    return (trial, start) -> {
      DeadlinePacer pacer = new DeadlinePacer();
      long end = start + length.plus(gracePeriod).toNanos();
      long sent = 0;
      for (; sent < messages && (sent % messagesPerCheck != 0 || System.nanoTime() < end); sent++) {
        // The first message is due after half an interval, so that it too follows a pause.
        long timestamp = pacer.await(start + (long) ((sent + 0.5) * interval), flush);
        trial.send(sender, message, message.capacity(), timestamp);
      }
      sender.flush();
      trial.countUnsent(messages - sent);
      // Wait out the trial, so that the work after it does not delay its last message.
      pacer.await(start + length.toNanos(), flush);
    };
  }

  /**
   * Publishes as fast as the slowest subscriber receives, with at most a window of messages in
   * flight.
   */
  public TrialResult saturated(int window, Duration length) throws IOException {
    TrialResult result =
        clients.runTrial(
            length,
            Duration.ofSeconds(1),
            (trial, start) -> {
              long presumedLost = 0;
              long sent = 0;
              for (long now = start; now - start < length.toNanos(); now = System.nanoTime()) {
                long missing = sent - trial.minDelivered();
                presumedLost = Math.min(presumedLost, missing);
                long capacity = window - (missing - presumedLost);
                for (long i = 0; i < Math.min(capacity, 64); i++, sent++) {
                  trial.send(sender, message, message.capacity(), now);
                }
                if (capacity <= 0) {
                  sender.flush();
                  // Lost messages would otherwise occupy the window forever.
                  if (!trial.await(sent - presumedLost - window / 2, Duration.ofMillis(100))) {
                    presumedLost = sent - trial.minDelivered();
                  }
                }
              }
              sender.flush();
            });
    if (!result.lossless()) {
      result.sample().remark("the publisher waited for lost messages, which lowers the rate");
    }
    return result;
  }

  /** Lets the JIT compilers see the code paths of both a busy and an idle system. */
  public void warmUp(int window, double perSecond, Duration length) throws IOException {
    saturated(window, length);
    probe(perSecond, length);
  }
}
