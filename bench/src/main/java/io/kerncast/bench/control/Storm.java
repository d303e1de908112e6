package io.kerncast.bench.control;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.kerncast.bench.peers.Datagrams;
import io.kerncast.bench.peers.Site;
import io.kerncast.bench.report.Metric;
import io.kerncast.bench.report.Sample;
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

/** New subscriptions to a thousand topics. Closing it ends them. */
final class Storm implements Closeable {
  static final int MAX_SUBSCRIPTIONS = 500_000;
  private static final int TOPICS = 1000;
  private static final int WINDOW = 2048;

  /** So few that a socket's answers fit its buffer on any machine. */
  private static final int PER_SOCKET = 250;

  private static final long PATIENCE_NANOS = 2_000_000_000;

  private final List<DatagramChannel> sockets = new ArrayList<>();
  private final ByteBuffer reply = ByteBuffer.allocateDirect(2048);
  private final List<ByteBuffer> subscribes = requests("SUBSCRIBE");
  private int made;

  private record Exchange(int sent, int acknowledged, long nanos) {}

  Storm(Site site, int most) throws IOException {
    while (sockets.size() * PER_SOCKET < most) {
      sockets.add(Datagrams.open(site));
      sockets.getLast().configureBlocking(false);
    }
  }

  private static List<ByteBuffer> requests(String verb) {
    return IntStream.range(0, TOPICS).mapToObj(i -> UTF_8.encode(verb + " storm/" + i)).toList();
  }

  /**
   * Asks at up to this rate, with a window of requests unanswered, until either limit is reached.
   */
  Sample subscribe(int most, double perSecond, Duration length) {
    try {
      Exchange done = exchange(subscribes, most, perSecond, length.toNanos());
      made = done.sent();
      return new Sample()
          .put(Metric.SUBSCRIBES_PER_SECOND, done.acknowledged() * 1e9 / done.nanos())
          .put(Metric.UNANSWERED, done.sent() - done.acknowledged());
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  private Exchange exchange(List<ByteBuffer> requests, int most, double perSecond, long nanos)
      throws IOException {
    int sent = 0;
    int settled = 0;
    int acknowledged = 0;
    long start = System.nanoTime();
    long progress = start;
    for (long now = start;
        settled < sent || (sent < most && now - start < nanos);
        now = System.nanoTime()) {
      double due = now - start < nanos ? Math.min(most, (now - start + 1) / 1e9 * perSecond) : 0;
      for (; sent < due && sent - settled < WINDOW; sent++) {
        sockets.get(sent / PER_SOCKET).write(requests.get(sent % TOPICS).rewind());
      }
      int before = settled;
      for (;
          settled < sent && sockets.get(settled / PER_SOCKET).read(reply.clear()) > 0;
          settled++) {
        acknowledged += reply.get(0) == requests.getFirst().get(0) ? 1 : 0;
      }
      if (settled > before || settled == sent) {
        progress = now;
      } else if (now - progress > PATIENCE_NANOS) {
        settled = Math.min(sent, (settled / PER_SOCKET + 1) * PER_SOCKET);
      }
      if (settled - before < 32) {
        LockSupport.parkNanos(200_000);
      }
    }
    return new Exchange(sent, acknowledged, System.nanoTime() - start);
  }

  @Override
  public void close() throws IOException {
    exchange(requests("UNSUBSCRIBE"), made, Double.POSITIVE_INFINITY, Long.MAX_VALUE);
    for (DatagramChannel socket : sockets) {
      socket.close();
    }
  }
}
