package io.kerncast.bench.control;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.kerncast.bench.report.Metric;
import io.kerncast.bench.report.Sample;
import io.kerncast.bench.systems.BareUdpClients;
import io.kerncast.bench.systems.ClientLocation;
import java.io.Closeable;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.nio.channels.DatagramChannel;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.locks.LockSupport;
import java.util.stream.IntStream;

/**
 * Sends SUBSCRIBE requests for a thousand topics and counts the replies. Closing it unsubscribes
 * again.
 */
final class SubscribeLoad implements Closeable {
  static final int MAX_SUBSCRIPTIONS = 500_000;
  private static final int TOPICS = 1000;
  private static final int WINDOW = 2048;

  /** Low enough that the replies fit into a socket's buffer on any machine. */
  private static final int REQUESTS_PER_SOCKET = 250;

  private static final long REPLY_TIMEOUT_NANOS = 2_000_000_000;

  private final List<DatagramChannel> sockets = new ArrayList<>();
  private final ByteBuffer reply = ByteBuffer.allocateDirect(2048);
  private final List<ByteBuffer> subscribes = requests("SUBSCRIBE");
  private int subscribed;

  private record ExchangeResult(int sent, int acknowledged, long nanos) {}

  SubscribeLoad(ClientLocation location, int limit) throws IOException {
    while (sockets.size() * REQUESTS_PER_SOCKET < limit) {
      sockets.add(BareUdpClients.open(location));
      sockets.getLast().configureBlocking(false);
    }
  }

  private static List<ByteBuffer> requests(String verb) {
    return IntStream.range(0, TOPICS).mapToObj(i -> UTF_8.encode(verb + " storm/" + i)).toList();
  }

  /**
   * Subscribes at up to this rate until the count or the time runs out. A window bounds the
   * unanswered requests.
   */
  Sample subscribe(int limit, double perSecond, Duration length) {
    try {
      ExchangeResult done = exchange(subscribes, limit, perSecond, length.toNanos());
      subscribed = done.sent();
      return new Sample()
          .put(Metric.SUBSCRIBES_PER_SECOND, done.acknowledged() * 1e9 / done.nanos())
          .put(Metric.UNANSWERED, done.sent() - done.acknowledged());
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  private ExchangeResult exchange(
      List<ByteBuffer> requests, int limit, double perSecond, long nanos) throws IOException {
    int sent = 0;
    int completed = 0;
    int acknowledged = 0;
    long start = System.nanoTime();
    long lastProgress = start;
    for (long now = start;
        completed < sent || (sent < limit && now - start < nanos);
        now = System.nanoTime()) {
      double due = now - start < nanos ? Math.min(limit, (now - start + 1) / 1e9 * perSecond) : 0;
      for (; sent < due && sent - completed < WINDOW; sent++) {
        sockets.get(sent / REQUESTS_PER_SOCKET).write(requests.get(sent % TOPICS).rewind());
      }
      int before = completed;
      for (;
          completed < sent && sockets.get(completed / REQUESTS_PER_SOCKET).read(reply.clear()) > 0;
          completed++) {
        acknowledged += reply.get(0) == requests.getFirst().get(0) ? 1 : 0;
      }
      if (completed > before || completed == sent) {
        lastProgress = now;
      } else if (now - lastProgress > REPLY_TIMEOUT_NANOS) {
        completed = Math.min(sent, (completed / REQUESTS_PER_SOCKET + 1) * REQUESTS_PER_SOCKET);
      }
      if (completed - before < 32) {
        LockSupport.parkNanos(200_000);
      }
    }
    return new ExchangeResult(sent, acknowledged, System.nanoTime() - start);
  }

  @Override
  public void close() throws IOException {
    exchange(requests("UNSUBSCRIBE"), subscribed, Double.POSITIVE_INFINITY, Long.MAX_VALUE);
    for (DatagramChannel socket : sockets) {
      socket.close();
    }
  }
}
