package io.kerncast.agent.inquiry;

import io.kerncast.agent.subscriptions.DeclaredResource;
import io.kerncast.agent.subscriptions.RefusedResource;
import io.kerncast.crds.Hook;
import io.kerncast.crds.InterfaceReport;
import io.kerncast.crds.PubSubBrokerSpec;
import java.net.InetAddress;
import java.util.List;
import java.util.function.Supplier;
import java.util.stream.Stream;

/** The state of a node that EXPLAIN reports, apart from its topics and counters. */
public record NodeState(
    String broker,
    PubSubBrokerSpec spec,
    Hook path,
    List<InterfaceReport> interfaces,
    List<String> warnings,
    List<RefusedResource> refused,
    Supplier<Stream<DeclaredResource>> subscribersWithoutTargets,
    int peers,
    List<InetAddress> silentPeers) {}
