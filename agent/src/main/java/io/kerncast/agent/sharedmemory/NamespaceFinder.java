package io.kerncast.agent.sharedmemory;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Stream;

/** Finds network namespaces by their inode numbers, through the node's processes. */
final class NamespaceFinder {
  /** Where the agent's pod has the node's {@code /proc}. */
  private static final Path NODE_PROC = Path.of("/host/proc");

  private NamespaceFinder() {}

  /** Returns a path to each namespace that some thread is in. */
  static Map<Long, Path> find(Set<Long> inodes) {
    List<Path> processes = numbered(Files.isDirectory(NODE_PROC) ? NODE_PROC : Path.of("/proc"));
    Map<String, Long> missing = new HashMap<>();
    inodes.forEach(inode -> missing.put("net:[" + inode + "]", inode));
    Map<Long, Path> found = new HashMap<>();
    // Threads come second: there are many, and few are in another namespace than their process.
    processes.forEach(process -> check(process, missing, found));
    for (int i = processes.size() - 1; i >= 0 && !missing.isEmpty(); i--) {
      numbered(processes.get(i).resolve("task")).forEach(thread -> check(thread, missing, found));
    }
    return found;
  }

  private static void check(Path thread, Map<String, Long> missing, Map<Long, Path> found) {
    Path link = thread.resolve("ns/net");
    try {
      Long inode =
          missing.isEmpty() ? null : missing.remove(Files.readSymbolicLink(link).toString());
      if (inode != null) {
        found.put(inode, link);
      }
    } catch (IOException ended) {
      // The thread has ended since it was listed.
    }
  }

  private static List<Path> numbered(Path folder) {
    try (Stream<Path> entries = Files.list(folder)) {
      return entries
          .filter(entry -> Character.isDigit(String.valueOf(entry.getFileName()).charAt(0)))
          .toList();
    } catch (IOException | UncheckedIOException ended) {
      return List.of();
    }
  }
}
