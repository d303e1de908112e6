package io.kerncast.e2e.cluster;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.UUID;
import java.util.stream.Stream;

/**
 * One host's cgroup in each hierarchy. They keep nodes from seeing each other's pods, and they say
 * exactly which processes are the host's, even after a crash or when a process id was reused.
 */
record Cgroups(List<Path> roots) {
  /**
   * Under cgroup v2 only leaves may hold processes, and the kubelet needs the root for its pods.
   */
  private static final String LEAF = "daemons";

  private static final String PROCESSES = "cgroup.procs";

  /** Records the paths first, so that whatever is made can be found again. */
  static Cgroups create(Path pathsFile, ClusterHost host) throws IOException {
    String name = "kerncast-%s-%.8s".formatted(host.hostname(), UUID.randomUUID());
    List<Path> roots =
        CgroupHierarchy.ofThisProcess().stream().map(each -> each.parent().resolve(name)).toList();
    if (roots.isEmpty()) {
      throw new ClusterException("no cgroup hierarchy is mounted under " + CgroupHierarchy.MOUNTS);
    }
    Files.write(pathsFile, roots.stream().map(Path::toString).toList());
    for (Path root : roots) {
      make(root);
      make(root.resolve(LEAF));
    }
    return new Cgroups(roots);
  }

  static Cgroups recorded(Path pathsFile) throws IOException {
    List<String> lines = Files.exists(pathsFile) ? Files.readAllLines(pathsFile) : List.of();
    return new Cgroups(lines.stream().map(Path::of).filter(Files::exists).toList());
  }

  private static void make(Path cgroup) throws IOException {
    Files.createDirectory(cgroup);
    // A new v1 cpuset is empty and takes no process until it is filled.
    if (Files.exists(cgroup.resolve("tasks"))) {
      for (String file : List.of("cpuset.cpus", "cpuset.mems")) {
        if (Files.exists(cgroup.resolve(file))) {
          Files.writeString(cgroup.resolve(file), Files.readString(cgroup.resolveSibling(file)));
        }
      }
    }
  }

  /** A command prefix for the process that roots the host's cgroup namespace. */
  Command inRoots() {
    return joining(roots);
  }

  /** A command prefix for all later processes. */
  Command inLeaves() {
    return joining(roots.stream().map(root -> root.resolve(LEAF)).toList());
  }

  private static Command joining(List<Path> cgroups) {
    String script =
        "while [ \"$1\" != -- ]; do echo $$ >\"$1/cgroup.procs\"; shift; done; shift; exec \"$@\"";
    return Command.of("sh", "-ec", script, "join-cgroups", cgroups, "--");
  }

  /** Moves the first processes down to the leaves, which frees the roots' v2 controllers. */
  void vacateRoots() throws IOException {
    for (Path root : roots) {
      for (String pid : Files.readAllLines(root.resolve(PROCESSES))) {
        Files.writeString(root.resolve(LEAF).resolve(PROCESSES), pid);
      }
      Path available = root.resolve("cgroup.controllers");
      if (Files.exists(available)) {
        Files.writeString(
            root.resolve("cgroup.subtree_control"),
            Files.readString(available).replaceAll("\\w+", "+$0"));
      }
    }
  }

  /** The processes started in the host, without its pods. */
  List<ProcessHandle> daemons() throws IOException {
    return roots.isEmpty() ? List.of() : members(roots.getFirst().resolve(LEAF));
  }

  /** Ends every process in the cgroups and removes them. */
  void destroy() throws IOException {
    for (Path root : roots) {
      Wait.until(root + " to empty", () -> tryToRemove(root));
    }
  }

  private static boolean tryToRemove(Path root) {
    try (Stream<Path> tree = Files.walk(root)) {
      List<Path> deepestFirst =
          tree.filter(Files::isDirectory).sorted(Comparator.reverseOrder()).toList();
      for (Path cgroup : deepestFirst) {
        members(cgroup).forEach(ProcessHandle::destroyForcibly);
      }
      for (Path cgroup : deepestFirst) {
        Files.delete(cgroup);
      }
      return true;
    } catch (IOException | UncheckedIOException stillInUse) {
      return Files.notExists(root);
    }
  }

  private static List<ProcessHandle> members(Path cgroup) throws IOException {
    List<ProcessHandle> members = new ArrayList<>();
    if (Files.exists(cgroup)) {
      for (String pid : Files.readAllLines(cgroup.resolve(PROCESSES))) {
        ProcessHandle.of(Long.parseLong(pid)).ifPresent(members::add);
      }
    }
    return members;
  }
}
