package io.kerncast.bench.fanout;

import io.kerncast.bench.baseline.CloningBroker;
import io.kerncast.lab.StarNetwork;

/** Runs the BPF-Broker paper's design as the broker of a datagram benchmark. */
record CloningBrokerUnderTest(StarNetwork star, CloningBroker broker) implements BrokerUnderTest {
  @Override
  public void prepare(FanoutWorkload workload) {
    broker.put(workload.topic(), CloningBroker.targets(star, 1, workload.targets()));
  }
}
