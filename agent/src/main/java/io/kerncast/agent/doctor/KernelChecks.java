package io.kerncast.agent.doctor;

import static io.kerncast.agent.doctor.Finding.Level.NOTE;
import static io.kerncast.agent.doctor.Finding.Level.OK;
import static io.kerncast.agent.doctor.Finding.Level.UNKNOWN;
import static io.kerncast.agent.doctor.Finding.Level.WARN;

import io.kerncast.agent.attach.Privileges;
import io.kerncast.bpf.datapath.DataPlane;
import io.kerncast.bpf.datapath.KernelCounters;
import io.kerncast.bpf.datapath.OverflowMaps;
import io.kerncast.bpf.datapath.SharedRingMaps;
import io.kerncast.bpf.libbpf.BpfMap;
import io.kerncast.bpf.pins.PinFolder;
import io.kerncast.bpf.pins.Pins;
import io.kerncast.linux.SystemException;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.Optional;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/**
 * Checks that the BPF programs can be loaded on this node, and pinned so that they outlive the
 * agent.
 */
final class KernelChecks {
  private static final Pattern RELEASE = Pattern.compile("(\\d{1,3})\\.(\\d{1,3})");
  private static final String SOCKET_ONLY = ", so an agent would have only the socket path";

  private KernelChecks() {}

  static List<Finding> of(Path pinDir) {
    Optional<String> missingCapabilities = Privileges.missingCapabilities();
    return List.of(
        kernel(
            ProcFile.read("/proc/sys/kernel/osrelease").orElse(""),
            ProcFile.read("/proc/sys/kernel/version").orElse("")),
        missingCapabilities
            .map(
                lack ->
                    WARN.of(
                        "privileges",
                        lack + SOCKET_ONLY,
                        "run the agent, and this command, as root or with those capabilities"))
            .orElse(OK.of("privileges", "CAP_BPF, CAP_PERFMON and CAP_NET_ADMIN")),
        programs(missingCapabilities.isEmpty()),
        bpfFs(pinDir));
  }

  /**
   * Checks only the version number, which misses backports. Loading the programs is the real test.
   */
  static Finding kernel(String release, String build) {
    Matcher numbers = RELEASE.matcher(release);
    if (!numbers.lookingAt()) {
      return UNKNOWN.of("kernel", "its version cannot be read");
    }
    int version = Integer.parseInt(numbers.group(1)) * 1000 + Integer.parseInt(numbers.group(2));
    String name = "Linux " + release;
    if (version < 5_019) {
      return WARN.of("kernel", name + ": the programs use features of 5.19", "use a later kernel");
    }
    if (build.contains("PREEMPT_RT")) {
      return WARN.of(
          "kernel", name + ": XDP fan-out is unsupported on PREEMPT_RT", "set dataPath: TC");
    }
    return version < 6_006
        ? NOTE.of("kernel", name + " has no TCX, so TC attaches as a clsact filter")
        : OK.of("kernel", name);
  }

  /** Loads the programs without attaching them. The kernel frees them when this process ends. */
  private static Finding programs(boolean privileged) {
    try {
      BpfMap.possibleCpus();
      if (!privileged) {
        return UNKNOWN.of("programs", "whether the kernel accepts them: loading takes privileges");
      }
      try (KernelCounters counters = new KernelCounters(new Pins.None());
          OverflowMaps overflow = new OverflowMaps(new Pins.None());
          SharedRingMaps rings = new SharedRingMaps(new Pins.None())) {
        new DataPlane(new DataPlane.Capacity(1, 1, 1), counters, overflow, rings).close();
      }
      return OK.of("programs", "the kernel accepts them");
    } catch (SystemException e) {
      return WARN.of(
          "programs",
          String.valueOf(e.getMessage()).lines().findFirst().orElse("") + SOCKET_ONLY,
          "check libbpf, the kernel's version, and seccomp or LSM rules; an agent logs the whole cause");
    }
  }

  private static Finding bpfFs(Path pinDir) {
    try {
      PinFolder.requireBpfFs(pinDir);
      return OK.of("bpffs", pinDir + " is in one, so forwarding outlives the agent");
    } catch (IOException e) {
      return WARN.of(
          "bpffs",
          pinDir + " is not in one, so forwarding would stop with the agent",
          "mount -t bpf bpf /sys/fs/bpf, or name another with --pin-dir");
    }
  }
}
