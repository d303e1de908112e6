package io.kerncast.bpf.datapath;

import java.util.List;

/**
 * How publishes find a topic, and what they must pass.
 *
 * @param channel 0 for none
 * @param port of its raw messages; 0 for none
 * @param publishers empty for anyone
 */
public record TopicEntry(String name, int channel, int port, List<IpPrefix> publishers, Rate rate) {}
