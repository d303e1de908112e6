package io.kerncast.bpf.plane;

import java.util.List;

/**
 * What the kernel does with a publish.
 *
 * @param destinations who gets a copy; with none, the publish is dropped and counted
 * @param unreachable how many more copies each publish is counted as having lost
 * @param xdp whether XDP may make the copies; it never does if there is a receipt
 * @param receipt if not {@link #NO_RECEIPT}, the publish goes on to the agent's socket once the
 *     copies are made, with these eight bytes (big-endian) in place of its verb
 */
public record Route(List<Destination> destinations, int unreachable, boolean xdp, long receipt) {
  public static final long NO_RECEIPT = 0;
}
