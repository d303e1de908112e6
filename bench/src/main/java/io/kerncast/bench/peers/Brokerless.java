package io.kerncast.bench.peers;

import io.kerncast.bench.baseline.MessagingLibrary;
import io.kerncast.bench.run.NotRun;
import io.kerncast.lab.Lab;
import java.io.Closeable;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.Map;
import java.util.function.Consumer;

/**
 * ZeroMQ, NNG or nanomsg: a PUB socket for each topic, and a thread for each subscriber. All nodes
 * share one namespace and talk over its loopback, since two of the libraries have one set of
 * threads for a whole process.
 */
final class Brokerless implements Deployment {
  private final Lab lab;
  private final Site site;
  private final MessagingLibrary library;
  private final String transport;
  private final int maxSockets;
  private int endpoints;

  private record Topic(String url, long publisher) {}

  Brokerless(Lab lab, MessagingLibrary library, String transport, int maxSockets) {
    this.lab = lab;
    this.library = library;
    this.transport = transport;
    this.maxSockets = maxSockets;
    site = new Site(lab.host(), new InetSocketAddress(InetAddress.getLoopbackAddress(), 0));
  }

  private Topic bind() {
    String url = transport + "://" + newEndpoint();
    return new Topic(url, site.open(() -> library.bind(url)));
  }

  /** A closed socket's address is released in the background, so none is used again soon. */
  private String newEndpoint() {
    if (!transport.equals("ipc")) {
      return "127.0.0.1:" + (10_000 + endpoints++ % 20_000);
    }
    Path name = lab.file("");
    var _ = name.toFile().delete();
    return name.toString();
  }

  @Override
  public Clients open(Plan plan, Consumer<String> problems) {
    plan.requireFiles(4);
    if (plan.publishers() + plan.subscribers() > maxSockets) {
      throw new NotRun("not run: the library has at most " + maxSockets + " sockets in a process");
    }
    Map<String, Topic> topics = new HashMap<>();
    return new Clients() {
      @Override
      public Closeable subscribe(int node, String topic, Receiver receiver) {
        String url = topics.computeIfAbsent(topic, _ -> bind()).url();
        long socket = site.open(() -> library.connect(url));
        ByteBuffer start = ByteBuffer.allocateDirect(16);
        return new Loop(
            () -> receiver.heard(start, 0, library.receive(socket, start)),
            () -> library.close(socket));
      }

      @Override
      public Sender publisher(int node, String topic, int largestBytes) {
        long socket = topics.computeIfAbsent(topic, _ -> bind()).publisher();
        return new Sender() {
          @Override
          public void send(ByteBuffer message) throws IOException {
            library.send(socket, message);
          }

          @Override
          public void close() {
            // The socket goes last, when no subscriber's thread can be echoing to it.
          }
        };
      }

      @Override
      public void close() {
        topics.values().forEach(topic -> library.close(topic.publisher()));
      }
    };
  }
}
