package io.kerncast.e2e.cluster;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.net.DatagramPacket;
import java.net.DatagramSocket;
import java.net.InetSocketAddress;
import java.net.SocketTimeoutException;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Semaphore;

/**
 * The benchmark's user, run on the outside host. It writes through a kubectl proxy there, because
 * starting kubectl takes longer than what is measured.
 */
final class ScaleClient {
  static final int PROXY_PORT = 8001;
  private static final int RECEIVER_PORT = 9000;
  private static final int LOADERS = 4;
  private static final Duration GIVE_UP = Duration.ofSeconds(30);
  private static final Duration BETWEEN_APPLIES = Duration.ofMillis(100);

  private final HttpClient http =
      HttpClient.newBuilder().version(HttpClient.Version.HTTP_1_1).build();

  /** {@code load FROM TO}, {@code probe PREFIX COUNT}, or {@code flood ADDRESS SECONDS}. */
  public static void main(String[] args) throws Exception {
    var client = new ScaleClient();
    switch (args[0]) {
      case "load" -> client.load(Integer.parseInt(args[1]), Integer.parseInt(args[2]));
      case "probe" -> client.probe(args[1], Integer.parseInt(args[2]));
      case "flood" -> flood(args[1], Duration.ofSeconds(Integer.parseInt(args[2])));
      default -> throw new IllegalArgumentException("no such step: " + args[0]);
    }
  }

  /**
   * Publishes about 2 MB a second. The messages exceed the MTU, since XDP would send smaller ones
   * past the qdisc that slows the link. There are many topics, since one gets only half the queue.
   */
  private static void flood(String node, Duration length) throws IOException, InterruptedException {
    var broker = new InetSocketAddress(node, PathCounts.DEFAULT_PORT);
    long end = System.nanoTime() + length.toNanos();
    try (var socket = new DatagramSocket()) {
      for (int i = 0; System.nanoTime() < end; i++) {
        byte[] publish = ("PUBLISH load-" + i % 100 + " " + "x".repeat(2000)).getBytes(UTF_8);
        socket.send(new DatagramPacket(publish, publish.length, broker));
        Thread.sleep(1);
      }
    }
  }

  private void load(int from, int to) throws InterruptedException {
    var slots = new Semaphore(LOADERS);
    List<CompletableFuture<?>> requests = new ArrayList<>();
    for (int i = from; i < to; i++) {
      slots.acquire();
      String name = "load-" + i;
      requests.add(
          subscribe(name)
              .thenCompose(_ -> create("Topic", name, ""))
              .whenComplete((_, _) -> slots.release()));
    }
    requests.forEach(CompletableFuture::join);
  }

  /** Prints, for each new Subscriber, the microseconds from sending it to the first copy. */
  private void probe(String prefix, int count) throws IOException, InterruptedException {
    try (var socket = new DatagramSocket(RECEIVER_PORT)) {
      socket.setSoTimeout(1);
      for (int i = 0; i < count; i++) {
        String name = prefix + "-" + i;
        byte[] publish = ("PUBLISH " + name + " x").getBytes(UTF_8);
        var broker =
            new InetSocketAddress(
                WorkerNode.ALL.get(i % WorkerNode.ALL.size()).host().address(), 49152);
        long start = System.nanoTime();
        CompletableFuture<?> applied = subscribe(name);
        do {
          if (System.nanoTime() - start > GIVE_UP.toNanos()) {
            applied.join();
            throw new ClusterException("no copy for " + name + " in " + GIVE_UP.toSeconds() + " s");
          }
          socket.send(new DatagramPacket(publish, publish.length, broker));
        } while (!arrives(socket, publish));
        System.out.println((System.nanoTime() - start) / 1000);
        applied.join();
        Thread.sleep(BETWEEN_APPLIES);
      }
    }
  }

  private static boolean arrives(DatagramSocket socket, byte[] publish) throws IOException {
    var packet = new DatagramPacket(new byte[256], 256);
    try {
      do {
        socket.receive(packet);
      } while (!Arrays.equals(packet.getData(), 0, packet.getLength(), publish, 0, publish.length));
      return true;
    } catch (SocketTimeoutException nothingYet) {
      return false;
    }
  }

  private CompletableFuture<Void> subscribe(String name) {
    return create(
        "Subscriber",
        name,
        "topic: %s, address: '%s:%d'"
            .formatted(name, ClusterHost.OUTSIDE.address(), RECEIVER_PORT));
  }

  private CompletableFuture<Void> create(String kind, String name, String spec) {
    String url =
        "http://127.0.0.1:%d/apis/kerncast.io/v1alpha1/namespaces/kerncast-e2e/%ss/%s?fieldManager=benchmark"
            .formatted(PROXY_PORT, kind.toLowerCase(Locale.ROOT), name);
    HttpRequest request =
        HttpRequest.newBuilder(URI.create(url))
            .header("Content-Type", "application/apply-patch+yaml")
            .method(
                "PATCH",
                HttpRequest.BodyPublishers.ofString(
                    Installation.manifest(kind, name, "{" + spec + "}")))
            .build();
    return http.sendAsync(request, HttpResponse.BodyHandlers.ofString())
        .thenAccept(
            response -> {
              if (response.statusCode() != 201) {
                throw new ClusterException("cannot apply " + name + ": " + response.body());
              }
            });
  }
}
