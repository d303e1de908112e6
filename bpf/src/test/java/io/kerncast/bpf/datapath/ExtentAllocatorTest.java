package io.kerncast.bpf.datapath;

import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.bpf.datapath.ExtentAllocator.Extent;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.List;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.constraints.IntRange;

/** Tests the allocator with random sequences of allocations and frees. */
class ExtentAllocatorTest {
  private static final int CAPACITY = 200;

  /** A positive step allocates that much; any other frees one of the extents held. */
  @Property(seed = "1", tries = 200)
  void extentsNeverOverlapAndAllSpaceCanBeReused(
      @ForAll List<@IntRange(min = -30, max = 40) Integer> steps) {
    ExtentAllocator extents = new ExtentAllocator(CAPACITY);
    List<Extent> held = new ArrayList<>();
    BitSet used = new BitSet();
    for (int step : steps) {
      if (step > 0) {
        extents
            .allocate(step)
            .ifPresent(
                extent -> {
                  assertThat(extent.length()).isEqualTo(step);
                  assertThat(extent.end()).isLessThanOrEqualTo(CAPACITY);
                  assertThat(used.get(extent.start(), extent.end()).cardinality()).isZero();
                  used.set(extent.start(), extent.end());
                  held.add(extent);
                });
      } else if (!held.isEmpty()) {
        Extent extent = held.remove(-step % held.size());
        used.clear(extent.start(), extent.end());
        extents.free(extent);
      }
    }
    held.forEach(extents::free);
    assertThat(extents.allocate(CAPACITY)).contains(new Extent(0, CAPACITY));
  }
}
