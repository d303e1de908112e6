package io.kerncast.bpf.datapath;

import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * A topic as the programs see it: its name, channel and raw port, and its rules for publishing.
 *
 * @param channel 0 for none
 * @param port of its raw messages; 0 for none
 * @param publishers empty for anyone
 * @param mirrors whether the port stays with its application
 * @param group if given, the topic is this multicast group, and no name leads to it
 */
public record TopicEntry(
    String name,
    int channel,
    int port,
    List<IpPrefix> publishers,
    Rate rate,
    List<IpPrefix> upstreams,
    Dscp dscp,
    boolean mirrors,
    @Nullable ScopedGroup group) {

  /** For a topic that has none of the settings for replication or multicast. */
  public TopicEntry(String name, int channel, int port, List<IpPrefix> publishers, Rate rate) {
    this(name, channel, port, publishers, rate, List.of(), Dscp.ZERO, false, null);
  }

  List<List<IpPrefix>> prefixLists() {
    return List.of(publishers, upstreams);
  }
}
