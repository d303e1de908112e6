package io.kerncast.bench.run;

import io.kerncast.bench.report.Sample;
import java.io.IOException;

/** Measures one system with one set of parameters, and so produces one row of a table. */
public interface Benchmark {
  String name();

  /** Runs once, before any system of the cell is measured. */
  void warmUp() throws IOException;

  /** Runs once for each repeat. */
  Sample measure() throws IOException;
}
