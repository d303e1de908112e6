package io.kerncast.bench.systems;

import io.kerncast.bench.baseline.MessagingLibrary;
import io.kerncast.bench.run.SkippedException;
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
 * Runs ZeroMQ, NNG or nanomsg, with a PUB socket for each topic and a thread for each subscriber.
 * All nodes share one namespace and talk over its loopback, because two of the libraries have only
 * one set of threads for the whole process.
 */
final class LibrarySystem implements RunningSystem {
  private final Lab lab;
  private final ClientLocation location;
  private final MessagingLibrary library;
  private final String transport;
  private final int maxSockets;
  private int endpoints;

  private record PubSocket(String url, long publisher) {}

  LibrarySystem(Lab lab, MessagingLibrary library, String transport, int maxSockets) {
    this.lab = lab;
    this.library = library;
    this.transport = transport;
    this.maxSockets = maxSockets;
    location =
        new ClientLocation(lab.host(), new InetSocketAddress(InetAddress.getLoopbackAddress(), 0));
  }

  private PubSocket bind() {
    String url = transport + "://" + newEndpoint();
    return new PubSocket(url, location.open(() -> library.bind(url)));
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
  public ClientFactory open(ClientPlan plan, Consumer<String> problems) {
    plan.requireOpenFiles(4);
    if (plan.publishers() + plan.subscribers() > maxSockets) {
      throw new SkippedException(
          "not run: the library has at most " + maxSockets + " sockets in a process");
    }
    Map<String, PubSocket> topics = new HashMap<>();
    return new ClientFactory() {
      @Override
      public Closeable subscribe(int node, String topic, MessageReceiver receiver) {
        String url = topics.computeIfAbsent(topic, _ -> bind()).url();
        long socket = location.open(() -> library.connect(url));
        ByteBuffer start = ByteBuffer.allocateDirect(16);
        return new LoopThread(
            () -> receiver.onMessage(start, 0, library.receive(socket, start)),
            () -> library.close(socket));
      }

      @Override
      public MessageSender publisher(int node, String topic, int largestBytes) {
        long socket = topics.computeIfAbsent(topic, _ -> bind()).publisher();
        return new MessageSender() {
          @Override
          public void send(ByteBuffer message) throws IOException {
            library.send(socket, message);
          }

          @Override
          public void close() {
            // The factory closes the socket later, once no subscriber's thread can be echoing to
            // it.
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
