package io.kerncast.agent.source.kubernetes;

import java.net.InetAddress;

/** The pod that this agent runs in, from the downward API. */
public record AgentPod(String node, InetAddress nodeAddress, String uid) {}
