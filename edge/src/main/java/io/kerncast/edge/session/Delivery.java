package io.kerncast.edge.session;

import io.kerncast.edge.message.Message;
import java.util.List;

/** One PUBLISH to one client. */
public record Delivery(
    Message message,
    int qos,
    boolean retain,
    List<Integer> subscriptionIds,
    int packetId,
    boolean duplicate) {}
