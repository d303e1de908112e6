package io.kerncast.bench.systems;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.kerncast.bench.run.SkippedException;
import io.kerncast.client.Gap;
import io.kerncast.client.Guarantee;
import io.kerncast.client.Handler;
import io.kerncast.client.KerncastClient;
import io.kerncast.client.Message;
import io.kerncast.client.Publisher;
import io.kerncast.client.Transport;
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
 * Connects clients to Kerncast: bare sockets for plain messages, and the Java client for streams. A
 * message that does not fit into a datagram goes in a sequenced stream.
 *
 * @param agent empty for an external broker
 */
record KerncastSystem(
    List<ClientLocation> locations,
    Optional<MeasuredAgent> agent,
    Guarantee lowQosGuarantee,
    Transport transport,
    SystemOptions options)
    implements RunningSystem {
  /** For each direction, one socket and the two descriptors of a selector. */
  private static final int FILES_PER_CLIENT = 6;

  /** Each Java client has its own thread and buffers, and all run in this process. */
  private static final int MAX_CLIENTS = 10_000;

  @Override
  public Optional<MeasuredAgent> agent() {
    return agent;
  }

  @Override
  public Optional<ChildProcess> process() {
    return agent.map(each -> each.agent().process());
  }

  @Override
  public ClientFactory open(ClientPlan plan, Consumer<String> problems) {
    Guarantee guarantee =
        plan.qos() == ClientPlan.Qos.HIGH ? Guarantee.AT_LEAST_ONCE : lowQosGuarantee;
    plan.requireOpenFiles(usesBareSocket(guarantee, 0) ? 1 : FILES_PER_CLIENT);
    if (!usesBareSocket(guarantee, 0) && plan.publishers() > MAX_CLIENTS) {
      throw new SkippedException(
          "not run: needs " + plan.publishers() + " Java clients, and the limit is " + MAX_CLIENTS);
    }
    ReaderThreads readers = new ReaderThreads(problems);
    return new ClientFactory() {
      @Override
      public Closeable subscribe(int node, String filter, MessageReceiver receiver)
          throws IOException {
        ClientLocation location = locations.get(node);
        if (!usesBareSocket(guarantee, plan.largestBytes())) {
          return KerncastSystem.subscribe(
              connect(location, plan, options.busyPoll, problems), filter, receiver);
        }
        DatagramChannel channel = BareUdpClients.open(location);
        BareUdpClients.request(channel, "SUBSCRIBE " + filter, "SUBACK");
        readers.add(node, channel, BareUdpClients.subscriber(channel, receiver));
        return () -> {
          try (channel) {
            channel.write(UTF_8.encode("UNSUBSCRIBE " + filter));
          }
        };
      }

      @Override
      public MessageSender publisher(int node, String topic, int largestBytes) {
        if (usesBareSocket(guarantee, largestBytes)) {
          return BareUdpClients.publisher(locations.get(node), topic);
        }
        boolean tooLarge = guarantee == Guarantee.PLAIN && !ClientPlan.fitsInDatagram(largestBytes);
        return sender(
            connect(locations.get(node), plan, false, problems),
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
   * An external broker always gets the Java client, because it may require cookies or IPv6, and no
   * subscription may be left behind on it.
   */
  private boolean usesBareSocket(Guarantee guarantee, int bytes) {
    return agent.isPresent() && guarantee == Guarantee.PLAIN && ClientPlan.fitsInDatagram(bytes);
  }

  private KerncastClient connect(
      ClientLocation location, ClientPlan plan, boolean polls, Consumer<String> problems) {
    var builder =
        KerncastClient.builder(location.broker())
            .transport(transport)
            .busyPoll(polls)
            .onProblem(
                e -> problems.accept(Objects.requireNonNullElse(e.getMessage(), e.toString())));
    options.pace().ifPresent(pace -> builder.pace(pace).window(window(plan, pace)));
    return location.open(builder::connect);
  }

  /**
   * A datagram is kept for a second for retransmission, so a small window would limit a single
   * publisher.
   */
  private static long window(ClientPlan plan, int pace) {
    return plan.publishers() == 1 ? Math.clamp(pace * 2000L, 32L << 20, 512L << 20) : 32L << 20;
  }

  private static Closeable subscribe(KerncastClient client, String filter, MessageReceiver receiver)
      throws IOException {
    Handler handler =
        new Handler() {
          @Override
          public void onMessage(Message message) {
            ByteBuffer payload = message.payload();
            receiver.onMessage(payload, payload.position(), message.size());
          }

          @Override
          public void onGap(Gap gap) {
            // The trial counts loss itself, in the same way for all systems.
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

  private static MessageSender sender(KerncastClient client, Guarantee guarantee, String topic) {
    Publisher publisher = client.publisher(guarantee);
    return new MessageSender() {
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
