package io.kerncast.agent.broker;

import io.kerncast.agent.routing.TopicState;
import io.kerncast.agent.subscriptions.RefusedResource;
import io.kerncast.crds.FilterReport;
import io.kerncast.crds.Hook;
import io.kerncast.crds.InterfaceReport;
import java.net.InetAddress;
import java.util.List;
import java.util.Map;

/**
 * What is in effect on the node.
 *
 * @param warnings what keeps the broker from doing all that it was asked to
 * @param topics as they would be without the subscribers of wide filters
 * @param filters the wide filters
 * @param lastHeardNanos when each peer was last heard
 */
public record BrokerStatus(
    Hook path,
    List<String> warnings,
    List<InterfaceReport> interfaces,
    List<RefusedResource> refusals,
    List<TopicState> topics,
    List<FilterReport> filters,
    Map<InetAddress, Long> lastHeardNanos) {}
