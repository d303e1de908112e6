package io.kerncast.bench.systems;

import io.kerncast.bench.run.SkippedException;
import io.kerncast.lab.Proc;
import java.util.Locale;

/** The number of clients, the QoS and the largest message that a benchmark needs. */
public record ClientPlan(
    Qos qos, int publishers, int subscribers, int largestBytes, int timeOneIn) {
  /** For a benchmark that times every message. */
  public ClientPlan(Qos qos, int publishers, int subscribers, int largestBytes) {
    this(qos, publishers, subscribers, largestBytes, 1);
  }

  /** Returns a plan whose subscribers count every message, but read the clock for only some. */
  public ClientPlan timingOneIn(int messages) {
    return new ClientPlan(qos, publishers, subscribers, largestBytes, messages);
  }

  public enum Qos {
    LOW,
    HIGH;

    @Override
    public String toString() {
      return name().toLowerCase(Locale.ROOT);
    }
  }

  /** Returns a plan with one publisher at low QoS. */
  public static ClientPlan fanOut(int subscribers, int bytes) {
    return new ClientPlan(Qos.LOW, 1, subscribers, bytes);
  }

  /** Returns whether a message and its topic fit into a packet of 1,500 bytes. */
  public static boolean fitsInDatagram(int bytes) {
    return bytes <= 1440;
  }

  void requireOpenFiles(int forEachClient) {
    long needed = (long) forEachClient * (publishers + subscribers) + 500;
    if (needed > Proc.maxOpenFiles()) {
      throw new SkippedException(
          "not run: needs " + needed + " open files, and the limit is " + Proc.maxOpenFiles());
    }
  }
}
