package io.kerncast.edge.session;

import java.util.concurrent.Future;

/** Schedules session expiry and delayed wills: on the event loop, or on a test's clock. */
public interface SessionTimers {
  Future<?> schedule(Runnable task, long delayMillis);
}
