package io.kerncast.agent.routing;

import java.net.InetSocketAddress;

/** One copy of each publish. The source's address may be a wildcard. */
public record Recipient(
    InetSocketAddress source, InetSocketAddress target, boolean translated, int lease) {}
