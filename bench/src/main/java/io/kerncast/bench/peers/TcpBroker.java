package io.kerncast.bench.peers;

import io.kerncast.lab.ChildProcess;
import java.io.Closeable;
import java.io.IOException;
import java.util.List;
import java.util.Optional;
import java.util.function.BiFunction;
import java.util.function.Consumer;

/** NATS, an MQTT broker or Redis, with a connection for each publisher and each subscriber. */
record TcpBroker(
    List<Site> sites,
    Optional<ChildProcess> process,
    BiFunction<Plan.Qos, TcpLink, Protocol> protocol)
    implements Deployment {
  @Override
  public Optional<ChildProcess> process() {
    return process;
  }

  @Override
  public Clients open(Plan plan, Consumer<String> problems) {
    plan.requireFiles(1);
    Readers readers = new Readers(problems);
    return new Clients() {
      @Override
      public Closeable subscribe(int node, String filter, Receiver receiver) throws IOException {
        TcpLink link = connect(node);
        start(link, node).subscribe(filter, receiver);
        link.awaitAcknowledgement();
        return link;
      }

      @Override
      public Sender publisher(int node, String topic, int largestBytes) throws IOException {
        // Answering waits for a write under way, so a long one must not hold up other publishers.
        return start(connect(node), largestBytes > 64 << 10 ? topic : "publishers")
            .publisher(topic);
      }

      private TcpLink connect(int node) {
        Site site = sites.get(node);
        return site.open(() -> new TcpLink(site.broker()));
      }

      private Protocol start(TcpLink link, Object group) throws IOException {
        Protocol speaking = protocol.apply(plan.qos(), link);
        link.start(speaking, readers, group);
        return speaking;
      }

      @Override
      public void close() throws IOException {
        readers.close();
      }
    };
  }
}
