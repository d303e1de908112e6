package io.kerncast.client;

import io.kerncast.client.wire.Verb;
import java.io.Closeable;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.nio.ByteBuffer;
import java.security.SecureRandom;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.Flow;

/**
 * A client of one node of a broker. Any thread may use it.
 *
 * {@snippet :
 * try (KerncastClient client = KerncastClient.connect(broker)) {
 *   client.subscribe("market/#", message -> System.out.println(message.text())).ready().join();
 *   client.publish("market/prices", bytes);
 *   client.publisher(Guarantee.AT_LEAST_ONCE).publish("market/trades", bytes);
 * }
 * }
 *
 * <p>It has a socket and a daemon thread for each direction, so a slow handler holds up no repair
 * of what this client publishes.
 */
public final class KerncastClient implements Closeable {
  private final ErrorReporter errors;
  private final ClientSender sender;
  private final ClientReceiver receiver;
  private final Map<List<?>, Publisher> publishers = new ConcurrentHashMap<>();
  private final Publisher plain;

  KerncastClient(ClientBuilder settings) throws IOException {
    long id = new SecureRandom().nextLong();
    errors = new ErrorReporter(settings.onProblem);
    sender = new ClientSender(id, settings, errors);
    try {
      receiver = new ClientReceiver(id, settings, errors, sender::sendRequest);
    } catch (IOException e) {
      sender.close();
      throw e;
    }
    plain = publisher(Guarantee.PLAIN);
  }

  /** Connects with the default settings. The broker need not be up yet. */
  public static KerncastClient connect(InetSocketAddress broker) throws IOException {
    return builder(broker).connect();
  }

  public static ClientBuilder builder(InetSocketAddress broker) {
    return new ClientBuilder(broker);
  }

  /** Publishes a plain message; see {@link Publisher}. */
  public void publish(String topic, ByteBuffer message) throws IOException {
    plain.publish(topic, message);
  }

  public void publish(String topic, byte[] message) throws IOException {
    plain.publish(topic, message);
  }

  /** Returns the same publisher for each call. Keep the result, since the lookup allocates. */
  public Publisher publisher(Guarantee guarantee) {
    return publisher(guarantee, Verb.PUBLISH);
  }

  /**
   * Returns a publisher that sends under this verb, for {@linkplain ClientBuilder#bridge bridges}.
   */
  public Publisher publisher(Guarantee guarantee, Verb verb) {
    return publishers.computeIfAbsent(
        List.of(guarantee, verb), _ -> new Publisher(sender, guarantee, verb));
  }

  /**
   * Subscribes to a name, a filter with {@code +} or {@code #}, or {@code @channel}, and returns at
   * once. The handler gets plain messages and streams alike. It gets each message once, however
   * many of its subscriptions match.
   *
   * @throws IllegalArgumentException for a bad filter, or if the client would have both channel and
   *     name subscriptions: the broker sends one copy in one framing, which cannot match both
   * @throws IllegalStateException if the client is closed
   */
  public Subscription subscribe(String filter, Handler handler) {
    return receiver.subscribe(filter, handler);
  }

  /**
   * Gives each Flow subscriber a subscription of its own, with a copy of each message, on a virtual
   * thread. {@code onSubscribe} is called once the broker has answered. Up to 32 MiB of messages
   * wait for demand, and the excess becomes a {@link Gap}. The flow completes when the client
   * closes, and fails if the broker refuses the filter.
   */
  public Flow.Publisher<Event> flow(String filter) {
    return subscriber -> new FlowSubscription(subscriber, filter, errors).start(this);
  }

  /** How messages arrive at present: {@link Transport#UDP} or {@link Transport#SHARED_MEMORY}. */
  public Transport transport() {
    return receiver.transport();
  }

  /**
   * Unsubscribes, sends what streams still hold, and serves repairs until nobody has asked for one
   * during the {@linkplain ClientBuilder#linger linger}.
   *
   * @throws IOException if messages could not be sent, as when no broker ever answered
   */
  @Override
  public void close() throws IOException {
    try (errors;
        sender) {
      receiver.close();
    }
  }
}
