package io.kerncast.bench.systems;

import io.aeron.Aeron;
import io.kerncast.bench.run.SkippedException;
import io.kerncast.lab.Host;
import io.kerncast.lab.Lab;
import io.kerncast.lab.StarNetwork;
import java.io.Closeable;
import java.net.InetAddress;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.function.Consumer;

/**
 * Runs Aeron over UDP between two nodes on one veth, without a broker. A topic is one unicast
 * stream to the subscribers' node, whose media driver shares it with all of them in memory. Over
 * IPC, all clients share one driver.
 */
final class AeronSystem implements RunningSystem {
  private static final List<InetAddress> ADDRESSES =
      List.of(StarNetwork.brokerAddress(0), StarNetwork.address(0));
  private static final int PORT = 7000;

  private final List<Host> hosts;
  private final boolean ipc;

  private record AeronStream(String channel, int id) {}

  AeronSystem(Lab lab, boolean ipc) {
    this.ipc = ipc;
    List.of("jdk.internal.misc", "java.util.zip").forEach(AeronSystem::requireOpen);
    StarNetwork link = StarNetwork.build(lab, 1);
    hosts = List.of(link.broker(), link.nodes().getFirst());
  }

  private static void requireOpen(String name) {
    if (!Object.class.getModule().isOpen(name, AeronSystem.class.getModule())) {
      throw new SkippedException(
          "not run: Java needs --add-opens=java.base/" + name + "=ALL-UNNAMED");
    }
  }

  static String version() {
    return Objects.requireNonNullElse(Aeron.class.getPackage().getImplementationVersion(), "?");
  }

  /** An idle driver polls, so the drivers run only as long as these clients do. */
  @Override
  public ClientFactory open(ClientPlan plan, Consumer<String> problems) {
    Map<Integer, AeronNode> nodes = new HashMap<>();
    Map<String, AeronStream> streams = new HashMap<>();
    return new ClientFactory() {
      @Override
      public Closeable subscribe(int node, String topic, MessageReceiver receiver) {
        String channel =
            ipc
                ? "aeron:ipc"
                : "aeron:udp?endpoint=" + ADDRESSES.get(node).getHostAddress() + ":" + PORT;
        streams.putIfAbsent(topic, new AeronStream(channel, streams.size() + 1));
        node(node).subscribe(channel, stream(topic).id(), receiver);
        // The node closes its subscriptions, once no thread polls them.
        return () -> {};
      }

      @Override
      public MessageSender publisher(int node, String topic, int largestBytes) {
        return node(node).publisher(stream(topic).channel(), stream(topic).id());
      }

      private AeronStream stream(String topic) {
        return Objects.requireNonNull(streams.get(topic));
      }

      private AeronNode node(int number) {
        return nodes.computeIfAbsent(
            ipc ? 0 : number,
            _ -> AeronNode.start(hosts.get(number), plan.largestBytes(), problems));
      }

      @Override
      public void close() {
        nodes.values().forEach(AeronNode::close);
      }
    };
  }
}
