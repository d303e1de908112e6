package io.kerncast.edge.metrics;

import io.kerncast.edge.log.ThrottledLog;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Stream;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Reads how many datagrams the kernel has dropped at this process's UDP sockets. */
public final class SocketDrops {
  private static final Logger LOG = LoggerFactory.getLogger(SocketDrops.class);
  private static final Path PROCESS = Path.of("/proc/self");
  private static final int INODE_COLUMN = 9;
  private static final int DROPS_COLUMN = 12;

  private final Map<String, Long> dropsByInode = new HashMap<>();

  /** Finds the sockets that are open now. This is too slow to repeat with many connections. */
  public void watchOpenSockets() {
    Set<String> links = new HashSet<>();
    try (Stream<Path> files = Files.list(PROCESS.resolve("fd"))) {
      files.forEach(file -> links.add(target(file)));
      for (String[] socket : udpSockets()) {
        if (links.contains("socket:[" + socket[INODE_COLUMN] + "]")) {
          dropsByInode.putIfAbsent(socket[INODE_COLUMN], 0L);
        }
      }
    } catch (IOException e) {
      LOG.warn("Cannot count the drops at the edge's sockets: {}", e.toString());
    }
  }

  private static String target(Path link) {
    try {
      return Files.readSymbolicLink(link).toString();
    } catch (IOException closedMeanwhile) {
      return "";
    }
  }

  public long total() {
    try {
      for (String[] socket : udpSockets()) {
        dropsByInode.replace(socket[INODE_COLUMN], Long.parseLong(socket[DROPS_COLUMN]));
      }
    } catch (IOException e) {
      ThrottledLog.warn("Cannot count the drops at the edge's sockets: " + e);
    }
    return dropsByInode.values().stream().mapToLong(Long::longValue).sum();
  }

  private static List<String[]> udpSockets() throws IOException {
    List<String[]> rows = new ArrayList<>();
    for (Path table : List.of(PROCESS.resolve("net/udp"), PROCESS.resolve("net/udp6"))) {
      if (Files.exists(table)) {
        Files.readAllLines(table).stream()
            .skip(1)
            .forEach(line -> rows.add(line.strip().split(" +")));
      }
    }
    return rows;
  }
}
