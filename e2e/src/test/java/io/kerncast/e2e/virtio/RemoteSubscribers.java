package io.kerncast.e2e.virtio;

import static java.nio.charset.StandardCharsets.US_ASCII;

import io.kerncast.e2e.virtio.ClientSocket.ReceiveBuffers;
import java.time.Duration;
import java.util.Arrays;
import java.util.BitSet;
import java.util.List;
import java.util.concurrent.locks.LockSupport;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/** Subscribers whose sockets are in this JVM. */
final class RemoteSubscribers implements SubscriberPool {
  private static final Duration QUIET = Duration.ofSeconds(10);
  private static final Duration SUBACK_TIMEOUT = Duration.ofMinutes(2);

  /** Pausing between rounds leaves the CPUs to the broker, and the sockets have room meanwhile. */
  private static final Duration PAUSE = Duration.ofMillis(100);

  private final List<ClientSocket> sockets;
  private final ReceiveBuffers buffers = new ReceiveBuffers();
  private final byte[] datagram = new byte[ReceiveBuffers.DATAGRAM_BYTES];

  RemoteSubscribers(List<ClientSocket> sockets) {
    this.sockets = sockets;
  }

  @Override
  public void subscribe(String topic, int count) {
    List<ClientSocket> subscribers = sockets.subList(0, count);
    subscribers.forEach(socket -> socket.send(("SUBSCRIBE " + topic).getBytes(US_ASCII)));
    long deadline = System.nanoTime() + SUBACK_TIMEOUT.toNanos();
    for (ClientSocket socket : subscribers) {
      while (!hasReceived(socket, "SUBACK " + topic)) {
        if (System.nanoTime() > deadline) {
          throw new IllegalStateException("no SUBACK for " + topic);
        }
        LockSupport.parkNanos(PAUSE.toNanos());
      }
    }
  }

  private boolean hasReceived(ClientSocket socket, String reply) {
    return IntStream.range(0, socket.receive(buffers))
        .mapToObj(i -> new String(datagram, 0, buffers.copy(i, datagram), US_ASCII))
        .anyMatch(reply::equals);
  }

  @Override
  public ReceivedCounts receive(Burst burst, int count) {
    SequenceChecker checker = new SequenceChecker(burst, count);
    long lastArrival = System.nanoTime();
    while (checker.received < count * burst.publishes()
        && System.nanoTime() - lastArrival < QUIET.toNanos()) {
      LockSupport.parkNanos(PAUSE.toNanos());
      for (int subscriber = 0; subscriber < count; subscriber++) {
        for (int read; (read = sockets.get(subscriber).receive(buffers)) > 0; ) {
          for (int i = 0; i < read; i++) {
            checker.accept(subscriber, datagram, buffers.copy(i, datagram));
          }
          lastArrival = System.nanoTime();
        }
      }
    }
    int socketDrops = sockets.subList(0, count).stream().mapToInt(ClientSocket::newDrops).sum();
    return new ReceivedCounts(checker.received, checker.reordered, checker.unexpected, socketDrops);
  }

  /** Compares each subscriber's datagrams with those that were published. */
  private static final class SequenceChecker {
    private final Burst burst;
    private final List<byte[]> published;
    private final List<BitSet> seen;
    int received;
    int reordered;
    int unexpected;

    SequenceChecker(Burst burst, int subscribers) {
      this.burst = burst;
      published = IntStream.range(0, burst.publishes()).mapToObj(burst::datagram).toList();
      seen = Stream.generate(BitSet::new).limit(subscribers).toList();
    }

    void accept(int subscriber, byte[] datagram, int length) {
      int sequence = burst.sequenceOf(datagram);
      BitSet earlier = seen.get(subscriber);
      if (sequence < 0
          || sequence >= published.size()
          || earlier.get(sequence)
          || !Arrays.equals(
              datagram, 0, length, published.get(sequence), 0, burst.datagramBytes())) {
        unexpected++;
        return;
      }
      received++;
      if (sequence < earlier.length()) {
        reordered++;
      }
      earlier.set(sequence);
    }
  }
}
