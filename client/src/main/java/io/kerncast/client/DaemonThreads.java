package io.kerncast.client;

import java.util.concurrent.ThreadFactory;

/** Makes the client's threads, none of which keeps a process alive. */
final class DaemonThreads {
  private DaemonThreads() {}

  static ThreadFactory named(String name) {
    return work -> {
      Thread thread = new Thread(work, name);
      thread.setDaemon(true);
      return thread;
    };
  }
}
