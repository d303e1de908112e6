package io.kerncast.bpf.plane;

import java.util.List;

/**
 * What the kernel does with a publish.
 *
 * @param entries a copy goes to one destination of each, and those of an entry take turns; with
 *     none, the publish is dropped and counted
 * @param unreachable how many more copies each publish is counted as having lost
 * @param xdp whether XDP may make the copies; it never does if there is a receipt
 * @param receipt if not {@link #NO_RECEIPT}, the publish goes on to the broker's port once the
 *     copies are made, under its topic's name and with these eight bytes (big-endian) in place of
 *     its verb. The last must be zero: it takes the verb's number.
 */
public record Route(List<List<Destination>> entries, int unreachable, boolean xdp, long receipt) {
  public static final long NO_RECEIPT = 0;

  List<List<Destination>> groups() {
    return entries.stream().filter(entry -> entry.size() > 1).toList();
  }
}
