package io.kerncast.e2e.cluster;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;

/** A machine has one cgroup layout, so the others are checked on their /proc text. */
class CgroupHierarchyTest {
  @Test
  void underV2TheClusterHangsFromTheRoot() {
    List<CgroupHierarchy> found =
        CgroupHierarchy.parse(
            List.of(
                "24 29 0:22 / /sys rw shared:7 - sysfs sysfs rw",
                "33 24 0:28 / /sys/fs/cgroup rw shared:9 - cgroup2 cgroup2 rw,nsdelegate"),
            List.of("0::/user.slice/user-1000.slice/session-2.scope"));

    assertThat(found).containsExactly(hierarchy("", "", ""));
  }

  @Test
  void underV1TheClusterStaysBelowTheCallerInEachHierarchy() {
    List<CgroupHierarchy> found =
        CgroupHierarchy.parse(
            List.of(
                "30 24 0:26 / /sys/fs/cgroup ro - tmpfs tmpfs ro",
                "31 30 0:27 / /sys/fs/cgroup/unified rw - cgroup2 cgroup2 rw",
                "32 30 0:28 / /sys/fs/cgroup/cpu,cpuacct rw - cgroup cgroup rw,cpu,cpuacct",
                "33 30 0:29 /job /sys/fs/cgroup/memory rw - cgroup cgroup rw,memory"),
            List.of("3:memory:/job/step", "2:cpu,cpuacct:/", "0::/shell"));

    assertThat(found)
        .containsExactly(
            hierarchy("unified", "", "shell"),
            hierarchy("cpu,cpuacct", "cpu,cpuacct", ""),
            hierarchy("memory", "memory", "step"));
  }

  private static CgroupHierarchy hierarchy(String folder, String controllers, String parent) {
    Path mountPoint = CgroupHierarchy.MOUNTS.resolve(folder);
    return new CgroupHierarchy(mountPoint, controllers, mountPoint.resolve(parent));
  }
}
