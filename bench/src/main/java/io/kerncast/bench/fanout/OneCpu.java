package io.kerncast.bench.fanout;

import io.kerncast.linux.CpuAffinity;
import java.util.BitSet;

/** Keeps the calling thread on the measured CPU, or off it, until this is closed. */
final class OneCpu implements AutoCloseable {
  private static final BitSet ALL = CpuAffinity.get();
  static final int NUMBER = ALL.length() - 1;

  private OneCpu(BitSet cpus) {
    CpuAffinity.set(cpus.isEmpty() ? ALL : cpus);
  }

  static OneCpu enter() {
    BitSet one = new BitSet();
    one.set(NUMBER);
    return new OneCpu(one);
  }

  static OneCpu avoid() {
    return new OneCpu(ALL.get(0, NUMBER));
  }

  @Override
  public void close() {
    CpuAffinity.set(ALL);
  }
}
