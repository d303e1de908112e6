package io.kerncast.bench.fanout;

import io.kerncast.bench.lab.Agent;
import io.kerncast.bench.lab.Host;
import io.kerncast.bench.lab.Lab;
import io.kerncast.bpf.linux.PlainSocket;
import io.kerncast.bpf.sink.CountingSink;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.util.List;

/** Three hosts in a row, joined by veths: publisher, broker, sink. Each contender has its own. */
record Line(PlainSocket publisher, Host broker, CountingSink sink) {
  static final InetSocketAddress BROKER =
      new InetSocketAddress(InetAddress.ofLiteral("10.201.1.1"), Agent.DEFAULT_PORT);
  static final InetAddress SINK = InetAddress.ofLiteral("10.201.2.2");

  static Line build(Lab lab) {
    Host publisher = lab.host();
    Host broker = lab.host();
    Host sink = lab.host();
    broker.connect("in", publisher, "eth0");
    broker.connect("out", sink, "eth0");
    broker.ip("addr add 10.201.1.1/24 dev in", "addr add 10.201.2.1/24 dev out");
    publisher.ip("addr add 10.201.1.2/24 dev eth0").acceptXdpFrames("eth0");
    sink.ip("addr add 10.201.2.2/24 dev eth0");
    int device = sink.indexOf("eth0");
    InetSocketAddress any = new InetSocketAddress(InetAddress.ofLiteral("0.0.0.0"), 0);
    return new Line(
        lab.own(publisher.call(() -> new PlainSocket(any, List.of(BROKER)))),
        broker,
        lab.own(sink.call(() -> new CountingSink(device))));
  }

  long deliveries(Workload workload) {
    long sum = 0;
    for (int i = 0; i < workload.subscribers(); i++) {
      sum += sink.arrivals(Workload.FIRST_PORT + i);
    }
    return sum;
  }
}
