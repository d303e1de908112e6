package io.kerncast.agent.doctor;

import io.kerncast.bpf.libbpf.HookPrograms;
import io.kerncast.linux.Device;
import io.kerncast.linux.IngressFilters;
import io.kerncast.linux.SystemException;
import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;

/**
 * The names of the BPF programs on a device's ingress hooks.
 *
 * @param tc in the order that they run
 * @param complete false if this process could not see or name them all
 */
record AttachedPrograms(Optional<String> xdp, List<String> tc, boolean complete) {
  private static final String OUR_PREFIX = "kerncast_";
  private static final String UNNAMED_PREFIX = "program ";

  static AttachedPrograms of(Device device) {
    List<String> filters = IngressFilters.names(device.index());
    try {
      Optional<String> xdp = HookPrograms.xdp(device.index()).map(AttachedPrograms::name);
      Optional<List<Integer>> tcx = HookPrograms.tcx(device.index());
      List<String> tc =
          Stream.concat(
                  tcx.orElse(List.of()).stream().map(AttachedPrograms::name), filters.stream())
              .toList();
      return new AttachedPrograms(
          xdp,
          tc,
          tcx.isPresent()
              && Stream.concat(xdp.stream(), tc.stream())
                  .noneMatch(n -> n.startsWith(UNNAMED_PREFIX)));
    } catch (SystemException noLibbpf) {
      return new AttachedPrograms(Optional.empty(), filters, false);
    }
  }

  private static String name(int id) {
    return HookPrograms.nameOf(id).orElse(UNNAMED_PREFIX + id);
  }

  /**
   * Whether a foreign XDP program is attached. A program whose name is unreadable may be
   * Kerncast's, so it does not count.
   */
  boolean hasForeignXdp() {
    return xdp.filter(name -> !name.startsWith(OUR_PREFIX) && !name.startsWith(UNNAMED_PREFIX))
        .isPresent();
  }

  /** The foreign TC programs that run before Kerncast's. */
  List<String> aheadOfOurs() {
    List<String> ahead = tc.stream().takeWhile(name -> !name.startsWith(OUR_PREFIX)).toList();
    return complete && ahead.size() < tc.size() ? ahead : List.of();
  }

  String describe() {
    String noTc = complete ? "none" : "none seen";
    return "on XDP: "
        + xdp.orElse(noTc)
        + "; on TC: "
        + (tc.isEmpty() ? noTc : String.join(", ", tc));
  }
}
