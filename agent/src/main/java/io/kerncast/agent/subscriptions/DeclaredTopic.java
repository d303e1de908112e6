package io.kerncast.agent.subscriptions;

import io.kerncast.crds.TopicSpec;

/**
 * A Topic resource.
 *
 * @param rules its spec. Topics can share one, so its broker and name may be another Topic's.
 */
public record DeclaredTopic(
    String id,
    long generation,
    String label,
    String namespace,
    long age,
    String topic,
    TopicSpec rules)
    implements DeclaredResource {}
