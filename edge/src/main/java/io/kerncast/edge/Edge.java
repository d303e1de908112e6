package io.kerncast.edge;

import static java.util.concurrent.TimeUnit.MILLISECONDS;
import static java.util.concurrent.TimeUnit.SECONDS;

import io.kerncast.client.KerncastClient;
import io.kerncast.client.net.Endpoints;
import io.kerncast.edge.access.Passwords;
import io.kerncast.edge.bridge.Envelope;
import io.kerncast.edge.bridge.Inlet;
import io.kerncast.edge.bridge.Interests;
import io.kerncast.edge.bridge.Outlet;
import io.kerncast.edge.limits.Budget;
import io.kerncast.edge.limits.Limits;
import io.kerncast.edge.metrics.Log;
import io.kerncast.edge.metrics.Metrics;
import io.kerncast.edge.metrics.Probes;
import io.kerncast.edge.mqtt.Connections;
import io.kerncast.edge.mqtt.Services;
import io.kerncast.edge.session.Queues;
import io.kerncast.edge.session.Retained;
import io.kerncast.edge.session.RetainedExchange;
import io.kerncast.edge.session.Router;
import io.kerncast.edge.session.Sessions;
import io.kerncast.edge.session.Subscriptions;
import io.kerncast.edge.store.Store;
import io.netty.channel.EventLoop;
import io.netty.channel.nio.NioEventLoopGroup;
import io.netty.handler.ssl.SslContext;
import io.netty.util.concurrent.DefaultThreadFactory;
import io.netty.util.concurrent.Future;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.Executors;
import java.util.function.Consumer;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** The parts, put together, started and stopped. */
final class Edge {
  private static final Duration FAREWELL = Duration.ofSeconds(5);
  private static final long LEAST_RECEIVE_BYTES = 32 << 20;

  private final EventLoop loop = new NioEventLoopGroup(1, new DefaultThreadFactory("edge")).next();
  private final Metrics metrics = new Metrics();
  private final InetSocketAddress broker;
  private final Store store;
  private final Outlet outlet;
  private final Interests interests;
  private final Queues queues;
  private final Retained retained;
  private final RetainedExchange exchange;
  private final Router router;
  private final Sessions sessions;
  private final Connections connections;
  private boolean hasJoined;
  private boolean isStopping;

  Edge(
      InetSocketAddress broker,
      Limits limits,
      @Nullable Path stateFolder,
      @Nullable Passwords passwords,
      Consumer<String> onStoreFailure)
      throws IOException {
    this.broker = broker;
    store = new Store(stateFolder, loop, onStoreFailure);
    KerncastClient client =
        KerncastClient.builder(broker)
            .bridge()
            .useChannels()
            .receiveMemory(Math.max(LEAST_RECEIVE_BYTES, 4L * limits.packetBytes()))
            .onProblem(problem -> Log.limited(Log.printable(String.valueOf(problem.getMessage()))))
            .connect();
    Inlet inlet = new Inlet(loop, store.backlog(), metrics, this::arrive);
    outlet = new Outlet(client, loop, store, metrics);
    interests = new Interests(filter -> client.subscribe(filter, inlet), loop, metrics);
    Budget sessionBudget = metrics.watch("sessions", limits.sessionBudget());
    queues = new Queues(limits, store, metrics);
    Subscriptions subscriptions = new Subscriptions(queues, interests, sessionBudget);
    retained = new Retained(store, metrics, metrics.watch("retained", limits.retainedBudget()));
    exchange = new RetainedExchange(retained, subscriptions, outlet, metrics);
    router = new Router(subscriptions, exchange, outlet, metrics);
    sessions = new Sessions(loop, queues, subscriptions, router, sessionBudget);
    Services services =
        new Services(
            limits,
            metrics,
            store,
            sessions,
            sessionBudget,
            subscriptions,
            exchange,
            router,
            List.of(store.backlog(), outlet.backlog()));
    int workers = Math.min(4, Runtime.getRuntime().availableProcessors());
    connections =
        new Connections(
            services,
            loop,
            Executors.newFixedThreadPool(workers, new DefaultThreadFactory("login", true)),
            passwords);
  }

  private void arrive(Envelope envelope) {
    router.arrive(envelope);
  }

  void listen(InetSocketAddress address, @Nullable Supplier<SslContext> tls) throws IOException {
    connections.bind(address, tls);
  }

  Probes probes() {
    return new Probes(loop, metrics, () -> hasJoined && !isStopping);
  }

  void usePasswords(Passwords changed) {
    loop.execute(() -> connections.usePasswords(changed));
  }

  void start() throws IOException {
    Future<?> restored =
        loop.submit(
                () -> {
                  retained.restore();
                  sessions.restore();
                })
            .awaitUninterruptibly();
    if (!restored.isSuccess()) {
      throw new IOException("the store is damaged: " + restored.cause(), restored.cause());
    }
    loop.execute(
        () -> {
          var _ = interests.join().thenRun(this::joined);
          connections.start();
          every(250, connections::checkTimes);
          every(1000, interests::checkTimes);
          every(1000, queues::tidy);
          every(1000, retained::expire);
        });
  }

  private void joined() {
    hasJoined = true;
    exchange.claimAll();
    Log.info("Joined the broker at " + Endpoints.format(broker));
  }

  /** A scheduled task that throws would end for good, and silently. The loop logs this one. */
  private void every(long millis, Runnable task) {
    var _ =
        loop.schedule(
            () ->
                loop.execute(
                    () -> {
                      if (!isStopping) {
                        every(millis, task);
                        task.run();
                      }
                    }),
            millis,
            MILLISECONDS);
  }

  /** Ends the connections, sends what that publishes, and stores all. */
  void stop() throws InterruptedException {
    loop.execute(
        () -> {
          isStopping = true;
          connections.closeAll();
        });
    outlet.close(FAREWELL);
    CountDownLatch stored = new CountDownLatch(1);
    loop.execute(() -> store.whenStored(stored::countDown));
    if (!stored.await(3, SECONDS)) {
      Log.warn("Stopping before the last changes are stored");
    }
  }
}
