package io.kerncast.e2e.cluster;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;

/** Gives a node its own view of every place that the kubelet and containerd write to. */
record NodeMounts(Sandbox sandbox) {
  /** The kubelet insists on setting these, and no namespace contains them. */
  private static final List<String> MACHINE_WIDE_SETTINGS =
      List.of(
          "vm/overcommit_memory",
          "vm/panic_on_oom",
          "kernel/panic",
          "kernel/panic_on_oops",
          "kernel/keys/root_maxkeys",
          "kernel/keys/root_maxbytes");

  void mountAll() throws IOException {
    mount("-t", "sysfs", "sysfs", "/sys");
    mountCgroups();
    mount("-t", "bpf", "bpf", "/sys/fs/bpf");
    mount("-t", "tmpfs", "tmpfs", "/run");
    for (String folder : List.of("var/lib", "var/log")) {
      Path own = Files.createDirectories(sandbox.folder().of(sandbox.host()).resolve(folder));
      mount("--bind", own, "/" + folder);
    }
    for (String setting : MACHINE_WIDE_SETTINGS) {
      Path real = Path.of("/proc/sys", setting);
      if (Files.exists(real)) {
        mount("--bind", sandbox.folder().write(sandbox.host(), "sysctl/" + setting, "0\n"), real);
      }
    }
    // The sandbox began with private mounts, so this shares them with its pods and nothing else.
    mount("--make-rshared", "/");
  }

  private void mountCgroups() throws IOException {
    List<CgroupHierarchy> hierarchies = CgroupHierarchy.ofThisProcess();
    if (!hierarchies.getFirst().mountPoint().equals(CgroupHierarchy.MOUNTS)) {
      mount("-t", "tmpfs", "tmpfs", CgroupHierarchy.MOUNTS);
    }
    for (CgroupHierarchy hierarchy : hierarchies) {
      mount("-o", "X-mount.mkdir", hierarchy.mountArguments());
    }
  }

  private void mount(Object... arguments) {
    sandbox.command("mount", "--no-mtab").with(arguments).run();
  }
}
