package io.kerncast.bench.fanout;

import io.kerncast.bench.lab.Star;
import io.kerncast.bpf.baseline.CloningBroker;

/** The paper's design. */
record Cloning(Star star, CloningBroker broker) implements Contender {
  @Override
  public void prepare(Workload workload) {
    broker.put(workload.topic(), star.targets(1, workload.targets()));
  }
}
