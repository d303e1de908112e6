package io.kerncast.edge.queue;

import io.kerncast.edge.message.ApplicationMessage;
import java.util.List;

/** The content of one PUBLISH packet to one client. */
public record OutboundPublish(
    ApplicationMessage message,
    int qos,
    boolean retain,
    List<Integer> subscriptionIds,
    int packetId,
    boolean duplicate) {}
