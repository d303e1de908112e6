package io.kerncast.bench.systems;

import io.kerncast.lab.Agent;
import io.kerncast.lab.Lab;
import io.kerncast.lab.StarNetwork;
import io.kerncast.lab.Yaml;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;

/**
 * A publisher's pod and a subscribers' pod, on one node or on two. Each node has an agent with the
 * default settings.
 *
 * @param locations the two pods, the publisher's first
 * @param agent that of the subscribers' node
 */
public record TwoPods(List<ClientLocation> locations, MeasuredAgent agent) {
  private static final List<String> NODE_ADDRESSES = List.of("10.200.0.1", "10.200.0.2");

  public static TwoPods start(Lab lab, PubSubSystem system) {
    List<StarNetwork> nodes =
        Stream.generate(() -> StarNetwork.buildRouted(lab, 2))
            .limit(system.isRemote() ? 2 : 1)
            .toList();
    List<String> options = new ArrayList<>();
    if (system.isRemote()) {
      nodes.getFirst().broker().connect("uplink", nodes.getLast().broker(), "uplink");
      for (int i = 0; i < nodes.size(); i++) {
        nodes.get(i).broker().ip("addr add " + NODE_ADDRESSES.get(i) + "/24 dev uplink");
        options.add("--peer=" + NODE_ADDRESSES.get(i));
      }
    }
    Path manifest = lab.file(Yaml.broker(""));
    List<Agent> agents =
        nodes.stream()
            .map(
                node ->
                    Agent.launch(
                        node.broker(), List.of(), manifest, options.toArray(String[]::new)))
            .toList();
    agents.forEach(agent -> agent.awaitReady().awaitPeers(agents.size() - 1));
    return new TwoPods(
        List.of(
            ClientLocation.of(nodes.getFirst(), Agent.DEFAULT_PORT).getFirst(),
            ClientLocation.of(nodes.getLast(), Agent.DEFAULT_PORT).getLast()),
        new MeasuredAgent(
            nodes.getLast(), agents.getLast(), system.isShared() ? "shared_memory" : "tc"));
  }
}
