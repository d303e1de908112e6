package io.kerncast.client;

import io.kerncast.client.udp.ClientSocket;
import io.kerncast.client.udp.NativeAccess;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.time.Duration;
import java.util.OptionalInt;
import java.util.function.Consumer;

/** A client's settings. A value out of range is an {@link IllegalArgumentException}. */
public final class ClientBuilder {
  final InetSocketAddress broker;
  Consumer<Exception> onProblem = ErrorReporter::log;
  boolean hasProblemListener;
  OptionalInt mtu = OptionalInt.empty();
  OptionalInt pace = OptionalInt.empty();
  long windowBytes = 32 << 20;
  long receiveBytes = 128 << 20;
  int socketBufferBytes = 8 << 20;
  Duration linger = Duration.ofSeconds(1);
  OptionalInt listenPort = OptionalInt.empty();
  boolean useChannels;
  boolean bridge;
  boolean coalesces = true;
  Transport transport = Transport.AUTO;
  boolean hasChosenTransport;
  boolean polls;
  ClientSocket.Factory sockets = NativeAccess.fastestSockets();

  /**
   * How long publishing and closing wait for a silent broker or a full socket. Tests shorten it.
   */
  Duration sendTimeout = Duration.ofSeconds(5);

  ClientBuilder(InetSocketAddress broker) {
    this.broker = broker;
  }

  /**
   * Sets the listener for errors that happen outside any call: a {@link
   * java.net.PortUnreachableException} while no broker listens, a {@link RefusedException} for a
   * publish or a renewal, a bad envelope, or an exception from a handler. The client carries on
   * after each. The listener runs on a thread of its own, at most ten times a second. By default,
   * errors are logged as warnings.
   */
  public ClientBuilder onProblem(Consumer<Exception> listener) {
    onProblem = listener;
    hasProblemListener = true;
    return this;
  }

  /**
   * The smallest MTU between this client and its streams' subscribers, from 576 to 65,535. The
   * default is 1,400, which allows for a tunnel's headers, or the local device's MTU if that is
   * less.
   */
  public ClientBuilder mtu(int bytes) {
    mtu = OptionalInt.of((int) inRange("the MTU", bytes, 576, 65_535));
    return this;
  }

  /**
   * Limits all streams together to this rate, repairs included, and turns flow control off. By
   * default each stream goes as fast as its subscribers report that they can read, and streams
   * without such reports share 25,000 datagrams a second.
   */
  public ClientBuilder pace(int datagramsPerSecond) {
    pace = OptionalInt.of((int) inRange("the pace", datagramsPerSecond, 10, 10_000_000));
    return this;
  }

  /**
   * The memory for all streams' datagrams that wait to leave or may need repair. Each takes about
   * an MTU, however little it holds, and a message must fit whole. The default is 32 MiB.
   */
  public ClientBuilder window(long bytes) {
    windowBytes = inRange("the window", bytes, 64 << 10, 16L << 30);
    return this;
  }

  /**
   * The memory for reordering streams and reassembling large messages. Reassembly takes up to four
   * times a message's size, and a message that does not fit becomes a gap. The default is 128 MiB.
   */
  public ClientBuilder receiveMemory(long bytes) {
    receiveBytes = inRange("the receive memory", bytes, 64 << 10, 16L << 30);
    return this;
  }

  /** The receive buffer to ask for: 8 MiB by default. Linux grants at most net.core.rmem_max. */
  public ClientBuilder socketBuffer(int bytes) {
    socketBufferBytes = (int) inRange("the socket buffer", bytes, 64 << 10, 1 << 30);
    return this;
  }

  /**
   * Whether the subscribing thread may sleep for up to a millisecond between reads while a stream
   * brings batches or a large message. That saves about half of the CPU, and is on by default. The
   * setting has no effect with a socket buffer of under 2 MiB.
   */
  public ClientBuilder coalesce(boolean allowed) {
    coalesces = allowed;
    return this;
  }

  /**
   * How subscriptions get their messages. The default is {@link Transport#AUTO}. With {@link
   * Transport#SHARED_MEMORY}, a subscription is ready only once a ring serves it, and fails if the
   * broker offers none.
   */
  public ClientBuilder transport(Transport wanted) {
    transport = wanted;
    hasChosenTransport = true;
    return this;
  }

  /**
   * Whether the subscribing thread spins while it waits for messages. That gives the lowest
   * latency, and takes a whole core. By default the thread sleeps.
   */
  public ClientBuilder busyPoll(boolean spins) {
    polls = spins;
    return this;
  }

  /** How long closing waits for a further request for repair. The default is a second. */
  public ClientBuilder linger(Duration quiet) {
    if (quiet.isNegative() || quiet.compareTo(Duration.ofSeconds(30)) > 0) {
      throw new IllegalArgumentException("the linger must be from 0 to 30 seconds");
    }
    linger = quiet;
    return this;
  }

  /**
   * Publishes under a topic's channel where it has one. The broker's answer is cached for two
   * seconds, so leave a channel unused for that long before giving it to another topic.
   */
  public ClientBuilder useChannels() {
    return useChannels(true);
  }

  /** Turns {@link #useChannels()} on or off. It is off by default. */
  public ClientBuilder useChannels(boolean wanted) {
    useChannels = wanted;
    return this;
  }

  /**
   * Receives on this port what a Subscriber resource sends there, from any address. Subscriptions
   * then only choose among those messages, and the broker is used to publish and ask for repairs.
   */
  public ClientBuilder listen(int port) {
    listenPort = OptionalInt.of((int) inRange("the port", port, 1, 65_535));
    return this;
  }

  /**
   * For bridges to other protocols: subscriptions get FORWARD messages in place of DELIVER, except
   * this client's own streams.
   */
  public ClientBuilder bridge() {
    return bridge(true);
  }

  /** Turns {@link #bridge()} on or off. It is off by default. */
  public ClientBuilder bridge(boolean wanted) {
    bridge = wanted;
    return this;
  }

  /** Opens the sockets. The broker need not be up yet. */
  public KerncastClient connect() throws IOException {
    return new KerncastClient(this);
  }

  private static long inRange(String what, long value, long min, long max) {
    if (value < min || value > max) {
      throw new IllegalArgumentException(what + " must be from " + min + " to " + max);
    }
    return value;
  }
}
