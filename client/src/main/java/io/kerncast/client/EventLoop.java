package io.kerncast.client;

import io.kerncast.client.net.Numbers;
import io.kerncast.client.udp.MessageSource;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.concurrent.locks.LockSupport;

/**
 * The thread that reads one socket, with any shared rings, and runs its listener's timers, until
 * the socket is closed.
 */
final class EventLoop implements MessageSource.Receiver {
  private static final int READS_BETWEEN_TICKS = 64;
  private static final long MILLI = 1_000_000;
  private static final long BLOCKING_RECEIVE_NANOS = MessageSource.BLOCKING_RECEIVE_MILLIS * MILLI;

  /** The code that the loop drives. All its methods are called on the loop's thread. */
  interface Listener extends MessageSource.Receiver {
    /**
     * Does what is due, and returns the time of the next tick.
     *
     * @param caughtUp whether the socket has no unread datagrams
     */
    long tick(boolean caughtUp);

    /** How long to sleep without watching the socket, now that it is empty; 0 to watch it. */
    default long pauseNanos() {
      return 0;
    }

    /**
     * Whether {@link #wakeBy} may be some tens of milliseconds late, which makes reading cheaper.
     */
    default boolean toleratesLateWakeUps() {
      return false;
    }
  }

  private final UdpTransport transport;
  private final MessageSource socket;
  private final boolean polls;
  private final Listener listener;
  private final ErrorReporter errors;

  /** When the thread will tick without being woken; 0 if it is about to. */
  private volatile long sleepsUntil;

  private boolean started;
  private int reads;
  private long firstReadNanos;
  private long lastReadNanos = -BLOCKING_RECEIVE_NANOS;
  private boolean blockNext;

  EventLoop(UdpTransport transport, Listener listener, ErrorReporter errors) {
    this(transport, transport.socket(), false, listener, errors);
  }

  /** A loop that {@code polls} never sleeps. */
  EventLoop(
      UdpTransport transport,
      MessageSource socket,
      boolean polls,
      Listener listener,
      ErrorReporter errors) {
    this.transport = transport;
    this.socket = socket;
    this.polls = polls;
    this.listener = listener;
    this.errors = errors;
  }

  /** Starts the thread, unless it has been started. */
  synchronized void start(String threadName) {
    if (!started) {
      started = true;
      DaemonThreads.named(threadName).newThread(this::run).start();
    }
  }

  /** Until the thread is started, the caller can read in its place. Never waits. */
  synchronized void readIfNotStarted() {
    try {
      for (int i = 0; !started && i < READS_BETWEEN_TICKS && !socket.receive(this, false); ) {
        i++;
      }
    } catch (IOException e) {
      transport.report(e);
    }
  }

  /** Makes sure that the listener gets a tick by this time. Any thread may call it. */
  void wakeBy(long dueNanos) {
    if (dueNanos < sleepsUntil) {
      sleepsUntil = 0;
      socket.wakeUp();
    }
  }

  private void run() {
    while (socket.isOpen()) {
      try {
        runOnce();
      } catch (IOException e) {
        transport.report(e);
      } catch (RuntimeException | Error thrown) {
        onUncaught(thrown);
      }
    }
    socket.onReadingEnded();
  }

  private void runOnce() throws IOException {
    boolean block = blockNext;
    blockNext = false;
    reads = 0;
    boolean caughtUp = socket.receive(this, block);
    for (int i = 0; !caughtUp && Math.max(i, reads) < READS_BETWEEN_TICKS; i++) {
      caughtUp = socket.receive(this, false);
    }
    // The socket was empty before the listener got the datagrams. If the listener was slow, more
    // may have come since.
    caughtUp &= reads == 0 || ClientClock.now() - firstReadNanos < MILLI;
    // The tick may miss a change that another thread makes from here on, so every wakeBy must
    // wake this thread.
    sleepsUntil = ClientClock.NEVER;
    long due = listener.tick(caughtUp);
    sleepsUntil = due;
    long now = ClientClock.now();
    boolean frequent = reads > 0 && now - lastReadNanos < BLOCKING_RECEIVE_NANOS;
    lastReadNanos = reads > 0 ? now : lastReadNanos;
    if (caughtUp && polls) {
      socket.spin();
    } else if (caughtUp && due > now) {
      sleep(due - now, frequent);
    }
    if (!blockNext) {
      sleepsUntil = 0;
    }
  }

  /** While datagrams are frequent, one blocking receive does the work of a poll and a read. */
  private void sleep(long nanos, boolean frequent) throws IOException {
    // A handler may have left the interrupt flag set, and the thread would then never sleep.
    var unused = Thread.interrupted();
    long pauseNanos = listener.pauseNanos();
    if (pauseNanos > 0) {
      LockSupport.parkNanos(Math.min(nanos, pauseNanos));
    } else if (frequent && nanos > 2 * BLOCKING_RECEIVE_NANOS && listener.toleratesLateWakeUps()) {
      blockNext = true;
    } else {
      socket.await((int) Math.min(Numbers.ceilDiv(nanos, MILLI), Integer.MAX_VALUE));
    }
  }

  @Override
  public void onDatagram(ByteBuffer bytes, int start, int end) {
    if (reads++ == 0) {
      firstReadNanos = ClientClock.now();
    }
    try {
      listener.onDatagram(bytes, start, end);
    } catch (RuntimeException | Error thrown) {
      onUncaught(thrown);
    }
  }

  /**
   * Keeps the thread alive, even after an OutOfMemoryError: without it the client could neither
   * receive nor close.
   */
  private void onUncaught(Throwable thrown) {
    errors.reportThrown(Thread.currentThread().getName(), thrown);
    LockSupport.parkNanos(MILLI);
  }
}
