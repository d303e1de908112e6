package io.kerncast.agent.source.kubernetes;

import java.time.Duration;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;

/**
 * Decides when the next report is built: as soon as a resource has changed, and otherwise after one
 * period, since clients and the network change the report without any event.
 */
final class ReportSchedule {
  private final Duration period;
  private final Semaphore changes = new Semaphore(0);

  ReportSchedule(Duration period) {
    this.period = period;
  }

  /** For any thread. */
  void onChange() {
    changes.release();
  }

  /**
   * Waits a whole period after a write. Otherwise it waits at least a tenth of one, which bounds
   * the work of changes that leave the report as it is.
   */
  void awaitNext(boolean wrote) throws InterruptedException {
    Duration pause = wrote ? period : period.dividedBy(10);
    Thread.sleep(pause);
    var _ = changes.tryAcquire(period.minus(pause).toNanos(), TimeUnit.NANOSECONDS);
    changes.drainPermits();
  }
}
