package io.kerncast.operator.ledger;

import java.util.Map;
import java.util.Set;

/**
 * The names that clients use over UDP, and the Topics that show them.
 *
 * @param inUse the names that no user's Topic has
 * @param shown the topic's name, by the name of the Topic that the operator made for it
 * @param superseded those of the Topics whose name a user's Topic has
 */
public record UdpFacts(Set<String> inUse, Map<String, String> shown, Set<String> superseded) {}
