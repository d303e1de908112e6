package io.kerncast.bench.peers;

import io.kerncast.bench.run.NotRun;
import io.kerncast.lab.Proc;
import java.util.Locale;

/** What some clients will be asked to do. */
public record Plan(Qos qos, int publishers, int subscribers, int largestBytes) {
  public enum Qos {
    LOW,
    HIGH;

    @Override
    public String toString() {
      return name().toLowerCase(Locale.ROOT);
    }
  }

  /** One publisher, with no repair unless the system's name asks for it. */
  public static Plan fanOut(int subscribers, int bytes) {
    return new Plan(Qos.LOW, 1, subscribers, bytes);
  }

  /** With a topic, in a packet of 1,500 bytes. */
  public static boolean fitsDatagram(int bytes) {
    return bytes <= 1440;
  }

  void requireFiles(int forEachClient) {
    long needed = (long) forEachClient * (publishers + subscribers) + 500;
    if (needed > Proc.maxOpenFiles()) {
      throw new NotRun(
          "not run: needs " + needed + " open files, and the limit is " + Proc.maxOpenFiles());
    }
  }
}
