package io.kerncast.agent.metrics;

import io.kerncast.bpf.datapath.TrafficCounts;

/**
 * One topic at the time of a scrape.
 *
 * @param declared whether a Topic resource names it
 * @param wanted whether it has a subscriber here, or a peer wants it
 */
public record TopicSample(
    String name, boolean declared, boolean wanted, int subscribers, TrafficCounts traffic) {}
