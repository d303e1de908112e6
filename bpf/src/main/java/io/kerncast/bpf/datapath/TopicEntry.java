package io.kerncast.bpf.datapath;

import java.util.List;

/**
 * A topic as the programs see it: its name, channel and raw port, and its rules for publishing.
 *
 * @param channel 0 for none
 * @param port of its raw messages; 0 for none
 * @param publishers empty for anyone
 */
public record TopicEntry(
    String name, int channel, int port, List<IpPrefix> publishers, Rate rate) {}
