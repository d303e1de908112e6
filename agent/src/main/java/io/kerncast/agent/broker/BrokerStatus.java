package io.kerncast.agent.broker;

import io.kerncast.agent.routing.TopicState;
import io.kerncast.crds.Hook;
import io.kerncast.crds.InterfaceReport;
import io.kerncast.crds.Refusal;
import java.util.Collection;
import java.util.List;

/**
 * What is in effect on the node.
 *
 * @param warnings what keeps the broker from doing all that it was asked to
 */
public record BrokerStatus(
    Hook path,
    List<String> warnings,
    List<InterfaceReport> interfaces,
    Collection<Refusal> refusals,
    List<TopicState> topics) {}
