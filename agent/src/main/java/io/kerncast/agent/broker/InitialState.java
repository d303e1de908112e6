package io.kerncast.agent.broker;

import io.kerncast.agent.subscriptions.DeclaredResource;
import io.kerncast.crds.PubSubBrokerSpec;
import java.net.InetAddress;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;

/**
 * All that a broker must know before it takes over from an earlier agent. What is missing from it
 * stops being forwarded.
 *
 * @param declared oldest first
 * @param reservedPorts the ports that no Topic may take, each with a description of what uses it
 * @param podNamespaces by the addresses of the node's pods; empty for a standalone agent
 */
public record InitialState(
    PubSubBrokerSpec spec,
    Set<InetAddress> peers,
    Set<InetAddress> serviceAddresses,
    List<DeclaredResource> declared,
    Map<Integer, String> reservedPorts,
    Optional<Map<InetAddress, String>> podNamespaces) {}
