package io.kerncast.operator.index;

import java.util.Map;
import java.util.Set;

/**
 * The names that clients use over UDP, and the Topics that were auto-created for them.
 *
 * @param inUse the names in use that no user has declared
 * @param existing the topic name of each auto-created Topic, by resource name
 * @param superseded the resource names of the auto-created Topics whose topic a user has since
 *     declared
 */
public record UdpTopicUsage(
    Set<String> inUse, Map<String, String> existing, Set<String> superseded) {}
