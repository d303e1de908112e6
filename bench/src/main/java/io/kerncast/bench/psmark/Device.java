package io.kerncast.bench.psmark;

import io.kerncast.bench.measure.Run;
import io.kerncast.bench.measure.Session;
import io.kerncast.bench.peers.Sender;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.util.SplittableRandom;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.concurrent.Executor;

/**
 * One publisher with a connection of its own. Connecting and closing happen on other threads, so
 * that one device's wait does not delay the others of its lane.
 */
final class Device {
  final Schedule schedule;
  final int largestBytes;
  private final Session session;
  private final Executor helpers;
  private final int node;
  private final String topic;

  /** The connection, once it is made and has sent the messages that waited for it. */
  private CompletableFuture<Sender> link;

  Device(
      Session session,
      Executor helpers,
      int node,
      String topic,
      DeviceType type,
      SplittableRandom random) {
    this.session = session;
    this.helpers = helpers;
    this.node = node;
    this.topic = topic;
    schedule = new Schedule(type, random);
    largestBytes = type.largestBytes();
    link = CompletableFuture.completedFuture(connect());
  }

  private Sender connect() {
    try {
      return session.publisher(node, topic, largestBytes);
    } catch (IOException e) {
      throw new UncheckedIOException(e.getMessage(), e);
    }
  }

  /** Waits until nothing is left to send. */
  Sender sender() {
    return link.join();
  }

  void publish(Run run, ByteBuffer buffer, int bytes, long stamp) {
    if (link.isDone()) {
      send(run, link.join(), buffer, bytes, stamp);
    } else {
      link =
          link.thenApplyAsync(
              sender -> send(run, sender, ByteBuffer.allocateDirect(bytes), bytes, stamp), helpers);
    }
  }

  private static Sender send(Run run, Sender sender, ByteBuffer buffer, int bytes, long stamp) {
    try {
      run.send(sender, buffer, bytes, stamp);
      sender.flush();
      return sender;
    } catch (IOException e) {
      throw new UncheckedIOException(e.getMessage(), e);
    }
  }

  /** In good order, so what it has published is still owed. */
  void disconnect() {
    CompletableFuture<Sender> old = link;
    helpers.execute(
        () -> {
          try {
            session.release(old.join());
          } catch (IOException | CompletionException e) {
            session.problem("disconnecting: " + e.getMessage());
          }
        });
  }

  void reconnect() {
    link = link.thenApplyAsync(_ -> connect(), helpers);
  }
}
