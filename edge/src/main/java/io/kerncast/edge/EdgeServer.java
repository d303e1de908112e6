package io.kerncast.edge;

import static java.util.concurrent.TimeUnit.MILLISECONDS;
import static java.util.concurrent.TimeUnit.SECONDS;

import io.kerncast.client.KerncastClient;
import io.kerncast.client.net.Endpoints;
import io.kerncast.edge.access.AccessRules;
import io.kerncast.edge.access.Passwords;
import io.kerncast.edge.bridge.BridgeMessage;
import io.kerncast.edge.bridge.BridgeReceiver;
import io.kerncast.edge.bridge.BridgeSender;
import io.kerncast.edge.bridge.BrokerSubscriptions;
import io.kerncast.edge.bridge.RestrictedTopics;
import io.kerncast.edge.limits.MqttLimits;
import io.kerncast.edge.log.LogText;
import io.kerncast.edge.log.ThrottledLog;
import io.kerncast.edge.metrics.EdgeMetrics;
import io.kerncast.edge.metrics.HttpProbes;
import io.kerncast.edge.metrics.SocketDrops;
import io.kerncast.edge.mqtt.ConnectionContext;
import io.kerncast.edge.mqtt.MqttListener;
import io.kerncast.edge.mqtt.Transport;
import io.kerncast.edge.peer.Peers;
import io.kerncast.edge.routing.EdgeState;
import io.kerncast.edge.store.Store;
import io.netty.channel.EventLoop;
import io.netty.channel.nio.NioEventLoopGroup;
import io.netty.util.concurrent.DefaultThreadFactory;
import io.netty.util.concurrent.Future;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.nio.file.Path;
import java.security.SecureRandom;
import java.time.Duration;
import java.time.InstantSource;
import java.util.List;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.Executors;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Connects the MQTT state to the network and the store, and starts and stops the event loop. */
final class EdgeServer {
  private static final Logger LOG = LoggerFactory.getLogger(EdgeServer.class);
  private static final Duration DRAIN_GRACE = Duration.ofSeconds(15);
  private static final Duration SHUTDOWN_GRACE = Duration.ofSeconds(5);

  private static final long MIN_RECEIVE_BYTES = 32 << 20;

  private final EventLoop loop = new NioEventLoopGroup(1, new DefaultThreadFactory("edge")).next();
  private final EdgeMetrics metrics = new EdgeMetrics();
  private final SocketDrops socketDrops = new SocketDrops();
  private final InetSocketAddress broker;
  private final Store store;
  private final BridgeSender bridge;
  private final BrokerSubscriptions brokerSubscriptions;
  private final EdgeState state;
  private final MqttListener listener;
  private boolean hasJoined;
  private boolean isStopping;
  private boolean hasLeft;

  EdgeServer(
      InetSocketAddress broker,
      MqttLimits limits,
      @Nullable Path stateFolder,
      @Nullable Passwords passwords,
      Consumer<String> onStoreFailure)
      throws IOException {
    this.broker = broker;
    store = Store.open(stateFolder, loop, onStoreFailure);
    KerncastClient client =
        KerncastClient.builder(broker)
            .bridge()
            .useChannels()
            .receiveMemory(Math.max(MIN_RECEIVE_BYTES, 4L * limits.packetBytes()))
            .onProblem(
                problem ->
                    ThrottledLog.warn(LogText.printable(String.valueOf(problem.getMessage()))))
            .connect();
    RestrictedTopics restricted = new RestrictedTopics();
    restricted.follow(broker);
    metrics.watch(socketDrops);
    BridgeReceiver receiver =
        new BridgeReceiver(restricted, loop, store.backlog(), metrics, this::onBridgeMessage);
    bridge = new BridgeSender(client, restricted, loop, store, metrics);
    brokerSubscriptions =
        new BrokerSubscriptions(filter -> client.subscribe(filter, receiver), loop, metrics);
    state =
        EdgeState.create(
            new SecureRandom().nextLong(),
            limits,
            store,
            metrics,
            brokerSubscriptions,
            bridge,
            InstantSource.system(),
            (task, delayMillis) -> loop.schedule(task, delayMillis, MILLISECONDS));
    ConnectionContext context =
        new ConnectionContext(
            limits,
            metrics,
            store,
            state.sessions(),
            state.sessionPool(),
            state.subscriptions(),
            state.exchange(),
            state.router(),
            state.peers(),
            state.claims(),
            List.of(store.backlog(), bridge.backlog()));
    int workers = Math.min(4, Runtime.getRuntime().availableProcessors());
    listener =
        new MqttListener(
            context,
            loop,
            Executors.newFixedThreadPool(workers, new DefaultThreadFactory("login", true)),
            passwords);
  }

  private void onBridgeMessage(BridgeMessage message) {
    state.router().onBridgeMessage(message);
  }

  void listen(InetSocketAddress address, Transport transport) throws IOException {
    listener.bind(address, transport);
  }

  HttpProbes probes() {
    return new HttpProbes(loop, metrics, () -> hasJoined && !isStopping);
  }

  void usePasswords(Passwords changed) {
    loop.execute(() -> listener.usePasswords(changed));
  }

  void useRules(AccessRules changed) {
    loop.execute(() -> listener.useRules(changed));
  }

  void start() throws IOException {
    Future<?> restored = loop.submit(state::restore).awaitUninterruptibly();
    if (!restored.isSuccess()) {
      throw new IOException("the store is damaged: " + restored.cause(), restored.cause());
    }
    loop.execute(
        () -> {
          var _ = brokerSubscriptions.join(state.peers().self()).thenRun(this::onSubscribed);
          var _ = state.peers().synced().thenRun(this::onJoined);
          state.claims().startTimeout();
          every(Peers.TICK_MILLIS, state.peers()::tick);
          listener.start();
          every(250, listener::checkTimeouts);
          every(1000, brokerSubscriptions::checkTimeouts);
          every(1000, state.outboxes()::tick);
          every(1000, state.retained()::dropExpired);
        });
  }

  private void onSubscribed() {
    socketDrops.watchOpenSockets();
    state.peers().start();
    state.exchange().announceAll();
  }

  private void onJoined() {
    hasJoined = true;
    LOG.info("Joined the broker at {}", Endpoints.format(broker));
  }

  /**
   * Repeats a task. It runs through {@code execute}, which logs an exception; a periodic task that
   * throws would be cancelled silently.
   */
  private void every(long millis, Runnable task) {
    var _ =
        loop.schedule(
            () ->
                loop.execute(
                    () -> {
                      if (!hasLeft) {
                        every(millis, task);
                        task.run();
                      }
                    }),
            millis,
            MILLISECONDS);
  }

  /**
   * Closes the connections, gives their sessions to the other edges, sends the last wills and
   * messages, and waits for the store.
   */
  void stop() throws InterruptedException {

    CountDownLatch drained = new CountDownLatch(1);
    loop.execute(
        () -> {
          isStopping = true;
          listener.closeAll();
          state.claims().drain(drained::countDown);
        });
    if (!drained.await(DRAIN_GRACE.toMillis(), MILLISECONDS)) {
      LOG.warn("Stopping with sessions that no other edge has taken");
    }
    loop.execute(
        () -> {
          hasLeft = true;
          state.peers().leave();
        });
    bridge.close(SHUTDOWN_GRACE);
    CountDownLatch stored = new CountDownLatch(1);
    loop.execute(() -> store.whenStored(stored::countDown));
    if (!stored.await(3, SECONDS)) {
      LOG.warn("Stopping before the last changes are stored");
    }
  }
}
