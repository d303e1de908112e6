package io.kerncast.agent.doctor;

import io.kerncast.bpf.libbpf.HookPrograms;
import io.kerncast.linux.Device;
import io.kerncast.linux.IngressFilters;
import io.kerncast.linux.SystemException;
import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;

/**
 * What is on a device's ingress hooks, by name.
 *
 * @param tc in the order that they run
 * @param complete false if this process could not see or name them all
 */
record HookUse(Optional<String> xdp, List<String> tc, boolean complete) {
  private static final String OURS = "kerncast_";
  private static final String NAMELESS = "program ";

  static HookUse of(Device device) {
    List<String> filters = IngressFilters.names(device.index());
    try {
      Optional<String> xdp = HookPrograms.xdp(device.index()).map(HookUse::name);
      Optional<List<Integer>> tcx = HookPrograms.tcx(device.index());
      List<String> tc =
          Stream.concat(tcx.orElse(List.of()).stream().map(HookUse::name), filters.stream())
              .toList();
      return new HookUse(
          xdp,
          tc,
          tcx.isPresent()
              && Stream.concat(xdp.stream(), tc.stream()).noneMatch(n -> n.startsWith(NAMELESS)));
    } catch (SystemException noLibbpf) {
      return new HookUse(Optional.empty(), filters, false);
    }
  }

  private static String name(int id) {
    return HookPrograms.nameOf(id).orElse(NAMELESS + id);
  }

  /** One that cannot be named may be an agent's. */
  boolean isXdpTaken() {
    return xdp.filter(name -> !name.startsWith(OURS) && !name.startsWith(NAMELESS)).isPresent();
  }

  /** Others' programs that run before an agent's. */
  List<String> aheadOfOurs() {
    List<String> ahead = tc.stream().takeWhile(name -> !name.startsWith(OURS)).toList();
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
