package io.kerncast.bench.baseline;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.kerncast.bpf.libbpf.BpfMap;
import io.kerncast.bpf.libbpf.BpfObject;
import io.kerncast.bpf.libbpf.BpfProgram;
import io.kerncast.bpf.libbpf.ClsactFilter;
import io.kerncast.lab.StarNetwork;
import io.kerncast.linux.Mac;
import io.kerncast.linux.SocketAddresses;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.stream.IntStream;

/**
 * Loads and configures {@code cloning.bpf.c}, our implementation of the BPF-Broker paper's design.
 * The program stays attached until its devices are deleted.
 */
public final class CloningBroker implements AutoCloseable {
  private static final int NAME_BYTES = 32;
  private static final int ENDPOINT_BYTES = 8;
  private static final int NEXT_HOP_BYTES = 20;

  /** A subscriber, and the IPv4 and Ethernet addresses that its copies get. */
  public record Target(
      InetSocketAddress endpoint, int device, InetAddress source, Mac to, Mac from) {}

  private final BpfMap topics;

  /** Loads the program on the devices of the star's broker. */
  public static CloningBroker attach(StarNetwork star) {
    List<Integer> devices =
        IntStream.range(0, star.nodes().size())
            .mapToObj(node -> star.broker().indexOf(StarNetwork.device(node)))
            .toList();
    return star.broker().call(() -> new CloningBroker(devices));
  }

  /** Resolves the device and addresses of subscribers that are all on one node of the star. */
  public static List<Target> targets(
      StarNetwork star, int node, List<InetSocketAddress> endpoints) {
    int device = star.broker().indexOf(StarNetwork.device(node));
    InetAddress source = StarNetwork.brokerAddress(node);
    Mac nodeMac = StarNetwork.mac(StarNetwork.address(node));
    return endpoints.stream()
        .map(to -> new Target(to, device, source, nodeMac, StarNetwork.mac(source)))
        .toList();
  }

  /** Attaches to devices of the calling thread's network namespace, and serves UDP port 49152. */
  private CloningBroker(List<Integer> devices) {
    try (BpfObject object = new BpfObject("cloning.bpf.o")) {
      object.load();
      try (BpfProgram program = object.program("cloning_broker")) {
        devices.forEach(device -> new ClsactFilter(device, 1, 1).put(program));
      }
      topics = object.map("topics");
    }
  }

  /**
   * Sets a topic's subscribers. Their map has no spare entries, because each publish walks all of
   * its buckets.
   */
  public void put(String topic, List<Target> targets) {
    try (BpfMap subscribers =
        BpfMap.createHash("subscribers", ENDPOINT_BYTES, NEXT_HOP_BYTES, targets.size())) {
      for (Target target : targets) {
        subscribers.put(
            ByteBuffer.allocate(ENDPOINT_BYTES)
                .put(target.endpoint().getAddress().getAddress())
                .putShort((short) target.endpoint().getPort()),
            SocketAddresses.struct(NEXT_HOP_BYTES)
                .putInt(target.device())
                .put(target.source().getAddress())
                .put(target.to().bytes())
                .put(target.from().bytes()));
      }
      topics.put(name(topic), BpfMap.index(subscribers.descriptor().number()));
    }
  }

  public void remove(String topic) {
    topics.remove(name(topic));
  }

  private static ByteBuffer name(String topic) {
    return ByteBuffer.allocate(NAME_BYTES).put(topic.getBytes(UTF_8));
  }

  @Override
  public void close() {
    topics.close();
  }
}
