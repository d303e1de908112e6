package io.kerncast.agent.subscriptions;

import java.net.InetSocketAddress;
import java.util.OptionalLong;
import org.jspecify.annotations.Nullable;

/**
 * A client's SUBSCRIBE that has passed the access checks.
 *
 * @param via the broker's address and port that the client sent it to
 * @param translated whether it came through NAT on this node
 * @param service the address that a pod on this node sent it to, if NAT has changed only that
 * @param leaseEndNanos empty if the subscription has no lease
 * @param bridge whether the client asked for {@code role=bridge}
 * @param proven whether a cookie has shown that the client receives at its address
 * @param group the queue group that it joins, if any
 */
public record SubscriptionRequest(
    String filter,
    InetSocketAddress client,
    InetSocketAddress via,
    boolean translated,
    @Nullable InetSocketAddress service,
    OptionalLong leaseEndNanos,
    boolean bridge,
    boolean proven,
    @Nullable QueueGroup group) {}
