package io.kerncast.client;

import java.io.InterruptedIOException;
import java.util.concurrent.TimeUnit;
import java.util.function.BooleanSupplier;

/** The threads that wait in flush or close. Every call must hold the sender's lock. */
final class Waiters {
  /** A closed socket wakes nobody, so a waiting thread looks this often. */
  private static final long LOOK_NANOS = 100_000_000;

  private final Object lock;
  private final UdpTransport transport;
  private int count;

  Waiters(Object lock, UdpTransport transport) {
    this.lock = lock;
    this.transport = transport;
  }

  /** Returns false at the deadline, or once the socket is closed. */
  boolean await(BooleanSupplier condition, long deadline) throws InterruptedIOException {
    count++;
    try {
      while (!condition.getAsBoolean()) {
        if (isOver(deadline)) {
          return false;
        }
        TimeUnit.NANOSECONDS.timedWait(lock, Math.min(deadline - ClientClock.now(), LOOK_NANOS));
      }
      return true;
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
      throw new InterruptedIOException("interrupted before all messages were sent and repaired");
    } finally {
      count--;
    }
  }

  boolean isOver(long deadline) {
    return ClientClock.now() >= deadline || !transport.isOpen();
  }

  /** Has them test their conditions again. */
  void wake() {
    if (count > 0) {
      lock.notifyAll();
    }
  }
}
