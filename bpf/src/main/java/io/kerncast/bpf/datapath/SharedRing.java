package io.kerncast.bpf.datapath;

/**
 * A shared ring, as the programs know it.
 *
 * @param index its place in the map of rings, which a later ring may take
 * @param id the kernel's id of its map
 */
public record SharedRing(int index, int id) {
  // As in shared_ring_maps.h.
  public static final int MAX_RINGS = 256;
  public static final int SLOTS = 128;
  public static final int BYTES = 4096 + 32_768 * (Long.BYTES + 128) + 17 * 4096;

  int doorbellIndex(int slot) {
    return index * SLOTS + slot;
  }
}
