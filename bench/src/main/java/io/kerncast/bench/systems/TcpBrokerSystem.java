package io.kerncast.bench.systems;

import io.kerncast.lab.ChildProcess;
import java.io.Closeable;
import java.io.IOException;
import java.util.List;
import java.util.Optional;
import java.util.function.BiFunction;
import java.util.function.Consumer;

/**
 * Connects clients to NATS, Redis or an MQTT broker, with one connection for each publisher and
 * each subscriber.
 */
record TcpBrokerSystem(
    List<ClientLocation> locations,
    Optional<ChildProcess> process,
    BiFunction<ClientPlan.Qos, TcpConnection, BrokerProtocol> protocolFactory)
    implements RunningSystem {
  @Override
  public Optional<ChildProcess> process() {
    return process;
  }

  @Override
  public ClientFactory open(ClientPlan plan, Consumer<String> problems) {
    plan.requireOpenFiles(1);
    ReaderThreads readers = new ReaderThreads(problems);
    return new ClientFactory() {
      @Override
      public Closeable subscribe(int node, String filter, MessageReceiver receiver)
          throws IOException {
        TcpConnection connection = connect(node);
        start(connection, node).subscribe(filter, receiver);
        connection.awaitAcknowledgement();
        return connection;
      }

      @Override
      public MessageSender publisher(int node, String topic, int largestBytes) throws IOException {
        // A reader thread that replies must wait for a write in progress, so a publisher of large
        // messages gets its own thread.
        return start(connect(node), largestBytes > 64 << 10 ? topic : "publishers")
            .publisher(topic);
      }

      private TcpConnection connect(int node) {
        ClientLocation location = locations.get(node);
        return location.open(() -> new TcpConnection(location.broker()));
      }

      private BrokerProtocol start(TcpConnection connection, Object group) throws IOException {
        BrokerProtocol protocol = protocolFactory.apply(plan.qos(), connection);
        connection.start(protocol, readers, group);
        return protocol;
      }

      @Override
      public void close() throws IOException {
        readers.close();
      }
    };
  }
}
