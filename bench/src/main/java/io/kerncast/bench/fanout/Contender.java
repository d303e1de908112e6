package io.kerncast.bench.fanout;

/** A way to fan publishes out. */
interface Contender {
  String name();

  Line line();

  /** Gets ready for the workload, and returns what must run after each publish. */
  Runnable prepare(Workload workload);

  /** How many copies the path that it is named for has made so far; the rest took another. */
  long ownCopies();
}
