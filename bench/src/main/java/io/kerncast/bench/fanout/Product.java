package io.kerncast.bench.fanout;

import io.kerncast.bench.lab.Agent;
import io.kerncast.bench.lab.Lab;
import io.kerncast.bench.lab.Yaml;
import java.util.List;
import java.util.Locale;

/** The real agent, with one {@code dataPath}; its name is that setting's value. */
record Product(String name, Line line, Agent agent) implements Contender {
  /** The agent shares the measured CPU, so whatever it does is charged too. */
  static Product start(Lab lab, String dataPath, String resources, int cpu) {
    String manifest =
        Yaml.broker("dataPath: " + dataPath + ", limits: {subscribersPerTopic: 4096}") + resources;
    Line line = Line.build(lab);
    List<String> pinned = List.of("taskset", "--cpu-list", Integer.toString(cpu));
    return new Product(
        dataPath, line, Agent.launch(line.broker(), pinned, lab.file(manifest)).awaitReady());
  }

  @Override
  public Runnable prepare(Workload workload) {
    return () -> {};
  }

  @Override
  public long ownCopies() {
    return agent.copies(name.toLowerCase(Locale.ROOT));
  }
}
