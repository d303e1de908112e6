package io.kerncast.bench.run;

import io.kerncast.bench.report.Sample;
import java.io.IOException;

/** One system in one cell. */
public interface Entrant {
  String name();

  /** Runs once, before any system of the cell is measured. */
  void warmUp() throws IOException;

  /** Runs once for each repeat. */
  Sample measure() throws IOException;
}
