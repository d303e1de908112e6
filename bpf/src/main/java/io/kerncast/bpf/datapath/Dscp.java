package io.kerncast.bpf.datapath;

/**
 * How the traffic class of a topic's copies follows from that of the publish.
 *
 * @param keptBits the publish's bits that a copy keeps
 */
public record Dscp(int keptBits, int addedBits) {
  public static final Dscp ZERO = of(0);
  public static final Dscp KEEP = new Dscp(0xfc, 0);

  public static Dscp of(int codePoint) {
    return new Dscp(0, codePoint << 2);
  }

  public int tosOfCopies(int tos) {
    return (tos & keptBits) | addedBits;
  }
}
