package io.kerncast.bench.fanout;

import io.kerncast.linux.CpuAffinity;
import java.util.BitSet;

/** Pins the calling thread to the measured CPU, or to all the others, until closed. */
final class CpuPinning implements AutoCloseable {
  private static final BitSet ALL = CpuAffinity.get();
  static final int MEASURED_CPU = ALL.length() - 1;

  private CpuPinning(BitSet cpus) {
    CpuAffinity.set(cpus.isEmpty() ? ALL : cpus);
  }

  static CpuPinning toMeasuredCpu() {
    BitSet one = new BitSet();
    one.set(MEASURED_CPU);
    return new CpuPinning(one);
  }

  static CpuPinning toOtherCpus() {
    return new CpuPinning(ALL.get(0, MEASURED_CPU));
  }

  @Override
  public void close() {
    CpuAffinity.set(ALL);
  }
}
