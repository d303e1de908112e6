package io.kerncast.bench.fanout;

import io.kerncast.bench.baseline.CloningBroker;
import io.kerncast.lab.StarNetwork;

/** The paper's design. */
record Cloning(StarNetwork star, CloningBroker broker) implements Contender {
  @Override
  public void prepare(Workload workload) {
    broker.put(workload.topic(), CloningBroker.targets(star, 1, workload.targets()));
  }
}
