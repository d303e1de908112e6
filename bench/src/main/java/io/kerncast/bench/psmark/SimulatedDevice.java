package io.kerncast.bench.psmark;

import io.kerncast.bench.measure.ClientGroup;
import io.kerncast.bench.measure.Trial;
import io.kerncast.bench.systems.MessageSender;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.util.SplittableRandom;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.concurrent.Executor;

/**
 * One IoT device, which publishes on a connection of its own. It connects and disconnects on other
 * threads, so that it does not delay the devices that share its scheduler.
 */
final class SimulatedDevice {
  final DeviceSchedule schedule;
  final int largestBytes;
  private final ClientGroup clients;
  private final Executor executor;
  private final int node;
  private final String topic;

  /** Completes when the connection is open and has sent the messages that waited for it. */
  private CompletableFuture<MessageSender> connection;

  SimulatedDevice(
      ClientGroup clients,
      Executor executor,
      int node,
      String topic,
      DeviceType type,
      SplittableRandom random) {
    this.clients = clients;
    this.executor = executor;
    this.node = node;
    this.topic = topic;
    schedule = new DeviceSchedule(type, random);
    largestBytes = type.largestBytes();
    connection = CompletableFuture.completedFuture(connect());
  }

  private MessageSender connect() {
    try {
      return clients.publisher(node, topic, largestBytes);
    } catch (IOException e) {
      throw new UncheckedIOException(e.getMessage(), e);
    }
  }

  /** Waits until nothing is left to send. */
  MessageSender sender() {
    return connection.join();
  }

  void publish(Trial trial, ByteBuffer buffer, int bytes, long timestamp) {
    if (connection.isDone()) {
      send(trial, connection.join(), buffer, bytes, timestamp);
    } else {
      connection =
          connection.thenApplyAsync(
              sender -> send(trial, sender, ByteBuffer.allocateDirect(bytes), bytes, timestamp),
              executor);
    }
  }

  private static MessageSender send(
      Trial trial, MessageSender sender, ByteBuffer buffer, int bytes, long timestamp) {
    try {
      trial.send(sender, buffer, bytes, timestamp);
      sender.flush();
      return sender;
    } catch (IOException e) {
      throw new UncheckedIOException(e.getMessage(), e);
    }
  }

  /** Disconnects gracefully, so the messages that it has published must still arrive. */
  void disconnect() {
    CompletableFuture<MessageSender> old = connection;
    executor.execute(
        () -> {
          try {
            clients.closePublisher(old.join());
          } catch (IOException | CompletionException e) {
            clients.reportProblem("disconnecting: " + e.getMessage());
          }
        });
  }

  void reconnect() {
    connection = connection.thenApplyAsync(_ -> connect(), executor);
  }
}
