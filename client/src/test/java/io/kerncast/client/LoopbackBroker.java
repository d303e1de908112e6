package io.kerncast.client;

import io.kerncast.client.wire.Reply;
import io.kerncast.client.wire.Request;
import io.kerncast.client.wire.RequestException;
import io.kerncast.client.wire.TopicFilter;
import io.kerncast.client.wire.TopicName;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.SocketAddress;
import java.net.StandardSocketOptions;
import java.nio.ByteBuffer;
import java.nio.channels.DatagramChannel;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Predicate;

/** Enough of a broker to test a client without privileges. */
final class LoopbackBroker implements AutoCloseable {
  final Map<SocketAddress, Set<String>> subscriptions = new ConcurrentHashMap<>();
  final AtomicInteger publishes = new AtomicInteger();
  final AtomicInteger refusals = new AtomicInteger();
  final InetSocketAddress address;
  volatile Predicate<Request.Publish> drops = _ -> false;
  volatile String refusedPrefix = "no";

  private final DatagramChannel channel = DatagramChannel.open();
  private final Thread thread;

  LoopbackBroker(int port) throws IOException {
    channel.setOption(StandardSocketOptions.SO_RCVBUF, 4 << 20);
    channel.bind(new InetSocketAddress(InetAddress.getLoopbackAddress(), port));
    address = (InetSocketAddress) channel.getLocalAddress();
    thread = Thread.ofPlatform().daemon().start(this::serve);
  }

  private void serve() {
    ByteBuffer datagram = ByteBuffer.allocate(65_536);
    try {
      while (true) {
        SocketAddress from = channel.receive(datagram.clear());
        handle(Request.decode(datagram.flip()), from);
      }
    } catch (IOException closed) {
      // The test is over.
    } catch (RequestException e) {
      throw new AssertionError(e);
    }
  }

  private void handle(Request request, SocketAddress from) throws IOException {
    Set<String> filters = subscriptions.computeIfAbsent(from, _ -> ConcurrentHashMap.newKeySet());
    switch (request) {
      case Request.Subscribe subscribe when subscribe.topic().startsWith(refusedPrefix) -> {
        refusals.incrementAndGet();
        send(new Reply.Failure("refused", "not\nthat").encode(), from);
      }
      case Request.Subscribe subscribe -> {
        filters.add(subscribe.topic());
        send(new Reply.Subscribed(subscribe.topic()).encode(), from);
      }
      case Request.Unsubscribe(String filter) -> {
        filters.remove(filter);
        send(new Reply.Unsubscribed(filter).encode(), from);
      }
      case Request.Probe probe -> {
        boolean subscribed =
            subscriptions.values().stream()
                .flatMap(Set::stream)
                .anyMatch(filter -> TopicFilter.matches(filter, probe.topic()));
        send(
            new Reply.Probed(probe.number(), Reply.Probed.Verdict.ALLOWED, subscribed, 0).encode(),
            from);
      }
      case Request.Publish publish when !drops.test(publish) -> {
        publishes.addAndGet(publish.topic().startsWith(TopicName.INTERNAL) ? 0 : 1);
        for (var each : subscriptions.entrySet()) {
          if (each.getValue().stream().anyMatch(f -> TopicFilter.matches(f, publish.topic()))) {
            send(publish.encode(), each.getKey());
          }
        }
      }
      default -> {}
    }
  }

  private void send(byte[] datagram, SocketAddress to) throws IOException {
    channel.send(ByteBuffer.wrap(datagram), to);
  }

  int subscriptionCount() {
    return subscriptions.values().stream().mapToInt(Set::size).sum();
  }

  @Override
  public void close() throws IOException, InterruptedException {
    channel.close();
    thread.join();
  }
}
