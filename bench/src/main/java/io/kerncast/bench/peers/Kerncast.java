package io.kerncast.bench.peers;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.kerncast.bench.run.NotRun;
import io.kerncast.client.Gap;
import io.kerncast.client.Guarantee;
import io.kerncast.client.Handler;
import io.kerncast.client.KerncastClient;
import io.kerncast.client.Message;
import io.kerncast.client.Publisher;
import io.kerncast.lab.ChildProcess;
import java.io.Closeable;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.DatagramChannel;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import java.util.function.Consumer;

/**
 * Kerncast's clients: bare sockets for plain messages, and the Java client for streams. A message
 * that does not fit a datagram goes in a sequenced stream.
 *
 * @param agent empty for a user's broker
 * @param usual the guarantee at low QoS
 */
record Kerncast(List<Site> sites, Optional<PathAgent> agent, Guarantee usual, PeerOptions options)
    implements Deployment {
  /** A socket and a selector's two, for each direction. */
  private static final int FILES_OF_A_CLIENT = 6;

  /** Each has a thread and buffers of its own, and all are in this process. */
  private static final int MAX_CLIENTS = 10_000;

  @Override
  public Optional<PathAgent> agent() {
    return agent;
  }

  @Override
  public Optional<ChildProcess> process() {
    return agent.map(each -> each.agent().process());
  }

  @Override
  public Clients open(Plan plan, Consumer<String> problems) {
    Guarantee guarantee = plan.qos() == Plan.Qos.HIGH ? Guarantee.AT_LEAST_ONCE : usual;
    plan.requireFiles(isBare(guarantee, 0) ? 1 : FILES_OF_A_CLIENT);
    if (!isBare(guarantee, 0) && plan.publishers() > MAX_CLIENTS) {
      throw new NotRun(
          "not run: needs " + plan.publishers() + " Java clients, and the limit is " + MAX_CLIENTS);
    }
    Readers readers = new Readers(problems);
    return new Clients() {
      @Override
      public Closeable subscribe(int node, String filter, Receiver receiver) throws IOException {
        Site site = sites.get(node);
        if (!isBare(guarantee, plan.largestBytes())) {
          return Kerncast.subscribe(connect(site, plan, problems), filter, receiver);
        }
        DatagramChannel channel = Datagrams.open(site);
        Datagrams.ask(channel, "SUBSCRIBE " + filter, "SUBACK");
        readers.add(node, channel, Datagrams.subscriber(channel, receiver));
        return () -> {
          try (channel) {
            channel.write(UTF_8.encode("UNSUBSCRIBE " + filter));
          }
        };
      }

      @Override
      public Sender publisher(int node, String topic, int largestBytes) {
        if (isBare(guarantee, largestBytes)) {
          return Datagrams.publisher(sites.get(node), topic);
        }
        boolean tooLarge = guarantee == Guarantee.PLAIN && !Plan.fitsDatagram(largestBytes);
        return sender(
            connect(sites.get(node), plan, problems),
            tooLarge ? Guarantee.SEQUENCED : guarantee,
            topic);
      }

      @Override
      public void close() throws IOException {
        readers.close();
      }
    };
  }

  /**
   * A user's broker may want cookies, or be reached by IPv6, and should be left no subscription.
   */
  private boolean isBare(Guarantee guarantee, int bytes) {
    return agent.isPresent() && guarantee == Guarantee.PLAIN && Plan.fitsDatagram(bytes);
  }

  private KerncastClient connect(Site site, Plan plan, Consumer<String> problems) {
    var builder =
        KerncastClient.builder(site.broker())
            .onProblem(
                e -> problems.accept(Objects.requireNonNullElse(e.getMessage(), e.toString())));
    options.pace().ifPresent(pace -> builder.pace(pace).window(window(plan, pace)));
    return site.open(builder::connect);
  }

  /** A repairable datagram is held for a second, so a small window would cap a lone publisher. */
  private static long window(Plan plan, int pace) {
    return plan.publishers() == 1 ? Math.clamp(pace * 2000L, 32L << 20, 512L << 20) : 32L << 20;
  }

  private static Closeable subscribe(KerncastClient client, String filter, Receiver receiver)
      throws IOException {
    Handler handler =
        new Handler() {
          @Override
          public void onMessage(Message message) {
            ByteBuffer payload = message.payload();
            receiver.heard(payload, payload.position(), message.size());
          }

          @Override
          public void onGap(Gap gap) {
            // Loss is counted in one way for all systems.
          }
        };
    try {
      client.subscribe(filter, handler).ready().get(20, TimeUnit.SECONDS);
      return client;
    } catch (ExecutionException | TimeoutException | InterruptedException e) {
      client.close();
      throw new IOException(
          e.getCause() != null ? e.getCause().getMessage() : "the broker does not answer", e);
    }
  }

  private static Sender sender(KerncastClient client, Guarantee guarantee, String topic) {
    Publisher publisher = client.publisher(guarantee);
    return new Sender() {
      @Override
      public void send(ByteBuffer message) throws IOException {
        publisher.publish(topic, message);
      }

      @Override
      public void close() throws IOException {
        client.close();
      }
    };
  }
}
