package io.kerncast.e2e.cluster;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;

/**
 * A mounted cgroup hierarchy.
 *
 * @param controllers as {@code mount -o} takes them; empty for cgroup v2
 * @param parent the cgroup under which the cluster makes its own
 */
record CgroupHierarchy(Path mountPoint, String controllers, Path parent) {
  static final Path MOUNTS = Path.of("/sys/fs/cgroup");

  static List<CgroupHierarchy> ofThisProcess() throws IOException {
    return parse(
        Files.readAllLines(Path.of("/proc/self/mountinfo")),
        Files.readAllLines(Path.of("/proc/self/cgroup")));
  }

  static List<CgroupHierarchy> parse(List<String> mountinfo, List<String> memberships) {
    List<CgroupHierarchy> found = new ArrayList<>();
    for (String line : mountinfo) {
      List<String> fields = List.of(line.split(" "));
      Path mountPoint = Path.of(fields.get(4));
      String type = fields.get(fields.indexOf("-") + 1);
      if (!type.startsWith("cgroup") || !mountPoint.startsWith(MOUNTS)) {
        continue;
      }
      if (mountPoint.equals(MOUNTS) && type.equals("cgroup2")) {
        // A v2 cgroup that holds processes, as the caller's does, cannot hand controllers down.
        return List.of(new CgroupHierarchy(mountPoint, "", mountPoint));
      }
      List<String> options = List.of(fields.getLast().split(","));
      for (String membership : memberships) {
        String[] parts = membership.split(":", 3);
        String controllers = parts[1];
        if (type.equals("cgroup2")
            ? controllers.isEmpty()
            : options.containsAll(List.of(controllers.split(",")))) {
          // Below the caller's own cgroup, the cluster stays within the caller's limits.
          Path own = Path.of(fields.get(3)).relativize(Path.of(parts[2]));
          found.add(new CgroupHierarchy(mountPoint, controllers, mountPoint.resolve(own)));
        }
      }
    }
    return found;
  }

  /** The arguments of {@code mount} that mount this hierarchy again. */
  List<String> mountArguments() {
    return controllers.isEmpty()
        ? List.of("-t", "cgroup2", "cgroup2", mountPoint.toString())
        : List.of("-t", "cgroup", "-o", controllers, "cgroup", mountPoint.toString());
  }
}
