package io.kerncast.e2e.standalone;

import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.bench.lab.Agent;
import io.kerncast.bench.lab.Child;
import io.kerncast.bench.lab.Yaml;
import io.kerncast.e2e.standalone.Station.Ip;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.IntStream;

/** Several agents as one broker, with a further host for their clients. */
abstract class MeshRig extends LanTest {
  final List<Station> nodes = new ArrayList<>();
  final List<Agent> agents = new ArrayList<>();
  Station host;
  Ip ip = Ip.V4;

  void startMesh(int size, String spec, String... documents) {
    host = host == null ? newHost() : host;
    nodes.add(node);
    IntStream.range(1, size).forEach(_ -> nodes.add(newNode()));
    manifest = lab.file(Yaml.broker(spec) + String.join("", documents));
    nodes.forEach(each -> agents.add(launch(each)));
    agents.forEach(each -> each.awaitPeers(size - 1));
  }

  Agent launch(Station on) {
    return Agent.start(
        on.host(),
        manifest,
        nodes.stream().map(each -> "--peer=" + each.address(ip)).toArray(String[]::new));
  }

  void restart(int index) {
    agents.get(index).process().close();
    agents.set(index, launch(nodes.get(index)));
  }

  Client at(int index) {
    return client(host, nodes.get(index), ip);
  }

  void assertCopies(String path, long... byNode) {
    eventually(
        () ->
            assertThat(agents.stream().mapToLong(each -> each.copies(path)).toArray())
                .containsExactly(byNode));
  }

  /** Rewrites the manifest, and waits for every agent to have it in effect. */
  void reconfigureAll(String spec, String... documents) {
    String done = "manifests are in effect";
    List<Integer> seen = agents.stream().map(each -> each.process().output().length()).toList();
    agent = agents.getFirst();
    reconfigure(spec, documents);
    for (int i = 0; i < agents.size(); i++) {
      Child process = agents.get(i).process();
      int from = seen.get(i);
      process.await(done, () -> process.output().indexOf(done, from) >= 0);
    }
  }
}
