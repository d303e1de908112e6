package io.kerncast.operator.agents;

import java.util.List;

/** What all agents and edges of one installation share. A broker may name another image. */
public record AgentSettings(
    String namespace,
    String image,
    String pullPolicy,
    List<String> pullSecrets,
    String serviceAccount) {}
