package io.kerncast.agent.broker;

import java.net.InetAddress;
import java.nio.file.Path;
import java.util.Optional;

/**
 * What is fixed for the life of an agent.
 *
 * @param pinDir empty if nothing may outlive the agent
 * @param nodeAddress the address that Kubernetes and the peers know the node by
 */
public record NodeOptions(
    String broker, Optional<Path> pinDir, Optional<InetAddress> nodeAddress) {}
