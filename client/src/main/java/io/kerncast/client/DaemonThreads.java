package io.kerncast.client;

import java.util.concurrent.ThreadFactory;

/** Makes the client's threads, none of which keeps a process alive. */
final class DaemonThreads {
  private DaemonThreads() {}

  /** An unstarted thread, which is virtual from Java 21 on. */
  static Thread virtualIfPossible(Runnable work) {
    try {
      Object builder = Thread.class.getMethod("ofVirtual").invoke(null);
      return (Thread)
          Class.forName("java.lang.Thread$Builder")
              .getMethod("unstarted", Runnable.class)
              .invoke(builder, work);
    } catch (ReflectiveOperationException olderJava) {
      return named("kerncast").newThread(work);
    }
  }

  static ThreadFactory named(String name) {
    return work -> {
      Thread thread = new Thread(work, name);
      thread.setDaemon(true);
      return thread;
    };
  }
}
