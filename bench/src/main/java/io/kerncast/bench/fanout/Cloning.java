package io.kerncast.bench.fanout;

import io.kerncast.bpf.baseline.CloningBroker;

/** The paper's design. */
record Cloning(Line line, CloningBroker broker) implements Contender {
  @Override
  public Line line() {
    return line;
  }

  @Override
  public void prepare(Workload workload) {
    broker.put(workload.topic(), line.star().targets(1, workload.targets()));
  }
}
