package io.kerncast.e2e.soak;

import static java.util.stream.Collectors.toSet;
import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.lab.Agent;
import io.kerncast.lab.Host;
import io.kerncast.lab.LabException;
import io.kerncast.lab.Proc;
import java.nio.file.Path;
import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.regex.Pattern;
import java.util.stream.Stream;

/**
 * The memory, descriptors and map entries that an agent holds once the churn has stopped.
 *
 * @param descriptors without the next two, which are pools
 * @param devmaps one for each width of fan-out seen
 * @param sendSockets one for each device that the overflow queue has used in the last minute
 * @param entries of the maps that have keys; an array always has all of its entries
 */
record AgentFootprint(
    long residentKibibytes,
    long liveHeapKibibytes,
    int descriptors,
    int devmaps,
    int sendSockets,
    long entries,
    long topics) {
  private static final int DEVMAP = 14;

  /** How /proc/net/udp shows 233.252.0.1, which the queue's send sockets are bound to. */
  private static final String SEND_SOCKET = "(?m)^ *\\d+: (0100FCE9):";

  /** For five devices and the unknown one. A flap can make the agent open a device's second. */
  private static final int MAX_SEND_SOCKETS = 12;

  private static final Set<Integer> HASHES_AND_TRIES = Set.of(1, 5, 9, 10, 11);

  static AgentFootprint of(Agent agent) {
    long pid = agent.process().pid();
    long topics = agent.metric("kerncast_topics") + agent.metric("kerncast_topics_learned");
    // Read before the histogram, whose full collection would shrink it.
    long resident = Proc.statusBytes(pid, "VmRSS");
    String jcmd = Path.of(System.getProperty("java.home"), "bin", "jcmd").toString();
    String histogram = agent.host().run(jcmd, Long.toString(pid), "GC.class_histogram");
    // The collector leaves some garbage in place, as fillers.
    long heap =
        Long.parseLong(all("(?m)^Total +\\d+ +(\\d+)", histogram).findFirst().orElseThrow())
            - all("(\\d+) +\\S*vm\\.Filler", histogram).mapToLong(Long::parseLong).sum();
    Map<String, Integer> maps = mapTypes(agent);
    int devmaps = Collections.frequency(maps.values(), DEVMAP);
    long entries =
        maps.keySet().stream()
            .filter(id -> HASHES_AND_TRIES.contains(maps.get(id)))
            .mapToLong(
                id ->
                    all("(?m)^ *\"?(key)\"?:", agent.host().run("bpftool", "map", "dump", "id", id))
                        .count())
            .sum();
    assertThat(entries).as("map entries").isPositive();
    int sendSockets = (int) all(SEND_SOCKET, Proc.read(pid + "/net/udp")).count();
    assertThat(sendSockets).as("send sockets").isBetween(1, MAX_SEND_SOCKETS);
    // The fewest of several counts, as the agent opens files for a moment.
    int descriptors =
        Stream.generate(() -> Proc.list(pid + "/fd"))
            .limit(20)
            .mapToInt(List::size)
            .min()
            .orElseThrow();
    return new AgentFootprint(
        resident >> 10,
        heap >> 10,
        descriptors - devmaps - sendSockets,
        devmaps,
        sendSockets,
        entries,
        topics);
  }

  /** Of the BPF maps that the agent has open, by their ids. */
  static Map<String, Integer> mapTypes(Agent agent) {
    Map<String, Integer> types = new HashMap<>();
    String folder = agent.process().pid() + "/fdinfo/";
    for (String descriptor : Proc.list(folder)) {
      try {
        Pattern.compile("(?s)map_type:\\s+(\\d+).*map_id:\\s+(\\d+)")
            .matcher(Proc.read(folder + descriptor))
            .results()
            .forEach(map -> types.put(map.group(2), Integer.valueOf(map.group(1))));
      } catch (LabException closedMeanwhile) {
        // Then it is no map.
      }
    }
    return types;
  }

  /** Those of the ids that the kernel still has a map for. */
  static Set<String> surviving(Host host, Set<String> ids) {
    // The exit status is ignored: bpftool fails if any map on the machine goes while it lists.
    var listing = host.start("bpftool", "map", "show");
    listing.awaitExit();
    return all("(?m)^(\\d+):", listing.output()).filter(ids::contains).collect(toSet());
  }

  private static Stream<String> all(String pattern, String text) {
    return Pattern.compile(pattern).matcher(text).results().map(each -> each.group(1));
  }

  void assertFlatSince(AgentFootprint first) {
    assertThat(descriptors).as("descriptors").isLessThanOrEqualTo(first.descriptors);
    assertThat(entries).as("map entries").isLessThanOrEqualTo(first.entries);
    assertThat(topics).as("topics").isEqualTo(first.topics);
    assertThat(devmaps).as("devmaps").isLessThanOrEqualTo(first.devmaps + 32);
    assertThat(liveHeapKibibytes).as("live heap, KiB").isLessThan(first.liveHeapKibibytes + 1024);
  }

  /** Only for a long run: a young agent's compiler takes and frees tens of megabytes. */
  void assertResidentFlatSince(AgentFootprint first) {
    assertThat(residentKibibytes).as("resident, KiB").isLessThan(first.residentKibibytes * 5 / 4);
  }

  @Override
  public String toString() {
    return "%d KiB resident, %d KiB of live heap, %d descriptors, %d devmaps, %d send sockets, %d map entries, %d topics"
        .formatted(
            residentKibibytes,
            liveHeapKibibytes,
            descriptors,
            devmaps,
            sendSockets,
            entries,
            topics);
  }
}
