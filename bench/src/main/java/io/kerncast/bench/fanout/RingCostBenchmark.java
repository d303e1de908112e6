package io.kerncast.bench.fanout;

import static io.kerncast.lab.LabException.require;

import io.kerncast.bench.fanout.PodCostBenchmark.PodCase;
import io.kerncast.bench.measure.ClientGroup;
import io.kerncast.bench.report.Sample;
import io.kerncast.bench.run.Benchmark;
import io.kerncast.bench.systems.ClientLocation;
import io.kerncast.bench.systems.TwoPods;
import io.kerncast.client.ring.SharedMemory;
import io.kerncast.client.udp.MessageSource;
import io.kerncast.client.udp.linux.LinuxSocket;
import io.kerncast.client.wire.Reply;
import io.kerncast.client.wire.Request;
import io.kerncast.client.wire.Verb;
import io.kerncast.lab.Counters;
import io.kerncast.lab.Lab;
import io.kerncast.lab.LabException;
import io.kerncast.lab.Proc;
import io.kerncast.linux.PlainSocket;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.locks.LockSupport;
import java.util.function.LongSupplier;

/**
 * The {@link PodCostBenchmark} for subscribers that read a shared ring. One thread sends a batch
 * and then reads it for every subscriber, with the client's own reader. As there, nobody is woken.
 */
record RingCostBenchmark(
    String name, TwoPods pods, PodCase podCase, Duration length, Duration warmUpLength)
    implements Benchmark {
  private static final Duration HANDSHAKE_TIMEOUT = Duration.ofSeconds(20);

  @Override
  public void warmUp() throws IOException {
    measure(warmUpLength);
  }

  @Override
  public Sample measure() throws IOException {
    return measure(length);
  }

  private Sample measure(Duration duration) throws IOException {
    try (Lab sockets = new Lab()) {
      RingTrial trial = new RingTrial(sockets);
      pods.locations().getLast().open(trial::subscribe);
      Proc.awaitIdle(pods.agent().agent().process().pid(), duration);
      Counters before = pods.agent().counters();
      Sample sample = trial.run(duration);
      pods.agent().recordPathShares(sample, before);
      return sample;
    }
  }

  private final class RingTrial {
    private final Lab sockets;
    private final List<Subscriber> subscribers = new ArrayList<>();
    private long now = System.nanoTime();

    RingTrial(Lab sockets) {
      this.sockets = sockets;
    }

    /** Runs in the subscribers' pod. */
    List<Subscriber> subscribe() throws IOException {
      for (int i = 0; i < podCase.workload().subscribers(); i++) {
        subscribers.add(sockets.own(new Subscriber(() -> now)));
      }
      long end = System.nanoTime() + HANDSHAKE_TIMEOUT.toNanos();
      while (!subscribers.stream().allMatch(each -> each.active)) {
        now = System.nanoTime();
        require(now < end, "the agent offers no shared ring");
        for (Subscriber subscriber : subscribers) {
          subscriber.handshake(now);
        }
        LockSupport.parkNanos(1_000_000);
      }
      return subscribers;
    }

    Sample run(Duration duration) throws IOException {
      ClientLocation source = pods.locations().getFirst();
      PlainSocket publisher =
          sockets.own(
              source.open(
                  () ->
                      new PlainSocket(
                          new InetSocketAddress(InetAddress.ofLiteral("0.0.0.0"), 0),
                          List.of(source.broker()))));
      podCase.fill(publisher);
      long published = 0;
      long start = System.nanoTime();
      try (CpuPinning _ = CpuPinning.toMeasuredCpu()) {
        for (now = start; now - start < duration.toNanos(); now = System.nanoTime()) {
          publisher.sendToAll();
          published += podCase.batch();
          for (int i = 0; i < subscribers.size(); i++) {
            subscribers.get(i).await(published);
          }
        }
      }
      long delivered = subscribers.stream().mapToLong(each -> each.received).sum();
      return PodCostBenchmark.sample(now - start, delivered, published * subscribers.size());
    }
  }

  private final class Subscriber
      implements SharedMemory.Listener, MessageSource.Receiver, AutoCloseable {
    private final int messageBytes = podCase.workload().messageBytes();
    private final LinuxSocket socket;
    private final SharedMemory source;
    private boolean subscribed;
    private boolean active;
    private long received;
    private long missed;

    Subscriber(LongSupplier clock) throws IOException {
      InetSocketAddress broker = pods.locations().getLast().broker();
      socket = new LinuxSocket(broker.getAddress());
      socket.connect(broker);
      source = SharedMemory.over(socket, false, this::send, this, clock).orElseThrow();
      send(new Request.Subscribe(podCase.workload().topic(), Request.Subscribe.NO_LEASE));
    }

    private void send(Request request) {
      byte[] bytes = request.encode();
      try {
        require(socket.send(ByteBuffer.wrap(bytes), bytes.length), "a subscriber's socket is full");
      } catch (IOException e) {
        throw new LabException(e);
      }
    }

    void handshake(long now) throws IOException {
      source.receive(this, false);
      if (subscribed) {
        source.tick(now);
      }
    }

    @SuppressWarnings("ThreadPriorityCheck") // it yields to ksoftirqd and the agent, without idling
    void await(long published) throws IOException {
      source.receive(this, false);
      for (long since = 0; received + missed < published; source.receive(this, false)) {
        since = since == 0 ? System.nanoTime() : since;
        require(
            System.nanoTime() - since < ClientGroup.LOSS_TIMEOUT.toNanos(),
            "a message was lost without a report");
        Thread.yield();
      }
    }

    @Override
    public void onDatagram(ByteBuffer bytes, int start, int end) {
      Reply.decode(bytes.slice(start, end - start))
          .ifPresent(
              reply -> {
                subscribed |= reply instanceof Reply.Subscribed;
                source.onReply(reply);
              });
    }

    @Override
    public void onTopic(ByteBuffer label) {}

    @Override
    public void onMessage(Verb verb, ByteBuffer bytes, int start, int end) {
      require(end - start == messageBytes, "messages changed their size on the way");
      received++;
    }

    @Override
    public void onMissed(long messages) {
      missed += messages;
    }

    @Override
    public void onActive(boolean nowActive) {
      active = nowActive;
    }

    @Override
    public void onRefused(String cause) {
      throw new LabException("no shared ring: " + cause);
    }

    @Override
    public void close() {
      try (socket) {
        send(new Request.Unsubscribe(podCase.workload().topic()));
      } finally {
        source.onReadingEnded();
      }
    }
  }
}
