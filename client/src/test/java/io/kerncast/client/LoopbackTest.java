package io.kerncast.client;

import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.client.udp.NioSocket;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.locks.LockSupport;
import java.util.function.BooleanSupplier;
import java.util.function.UnaryOperator;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Timeout;

/** The base of tests that need a {@link LoopbackBroker} and a client of it. */
@Timeout(60)
abstract class LoopbackTest {
  final BlockingQueue<Exception> problems = new LinkedBlockingQueue<>();
  LoopbackBroker broker;
  KerncastClient client;
  private final List<KerncastClient> clients = new ArrayList<>();

  @BeforeEach
  void start() throws IOException {
    broker = new LoopbackBroker(0);
    client = connect(builder -> builder);
  }

  KerncastClient connect(UnaryOperator<ClientBuilder> settings) throws IOException {
    ClientBuilder builder =
        KerncastClient.builder(broker.address).onProblem(problems::add).linger(Duration.ZERO);
    clients.add(settings.apply(builder).connect());
    return clients.getLast();
  }

  /** Uses the socket that a client gets without native access. */
  static ClientBuilder withNio(ClientBuilder builder) {
    builder.sockets = _ -> new NioSocket();
    return builder;
  }

  /** Makes publishing and closing fail at once where they would wait for the broker. */
  static ClientBuilder withZeroTimeout(ClientBuilder builder) {
    builder.sendTimeout = Duration.ZERO;
    return builder;
  }

  @AfterEach
  void stop() throws Exception {
    for (KerncastClient each : clients) {
      each.close();
    }
    broker.close();
  }

  /** Allocates nothing while it waits. */
  static void await(BooleanSupplier condition) {
    while (!condition.getAsBoolean()) {
      LockSupport.parkNanos(100_000);
      if (Thread.interrupted()) {
        assertThat(condition.getAsBoolean()).as("the condition, when time was up").isTrue();
      }
    }
  }
}
