package io.kerncast.linux;

import static java.lang.foreign.ValueLayout.JAVA_INT;
import static java.lang.foreign.ValueLayout.JAVA_LONG;
import static java.lang.foreign.ValueLayout.JAVA_SHORT;

import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.util.ArrayList;
import java.util.List;

/** Lets one thread wait for descriptors, and any other wake it. */
public final class Poller implements AutoCloseable {
  private static final int MAX_DESCRIPTORS = 2048;
  private static final int POLLFD_BYTES = 8;
  private static final short POLLIN = 1;
  private static final short POLLERR = 8;

  private final Descriptor wakeups =
      new Descriptor("eventfd", Libc.EVENTFD.call(0, Libc.O_CLOEXEC | Libc.O_NONBLOCK, 0));
  private final MemorySegment one = Arena.ofAuto().allocateFrom(JAVA_LONG, 1);
  private final MemorySegment scratch = Arena.ofAuto().allocate(JAVA_LONG);
  private final MemorySegment entries = Arena.ofAuto().allocate(MAX_DESCRIPTORS * POLLFD_BYTES, 4);

  /** The descriptor at this place in the list has data, or an error. */
  public record Ready(int index, boolean error) {}

  /** Returns when one of them is readable or has an error, on {@link #wake}, or at the timeout. */
  public List<Ready> await(List<Descriptor> descriptors, int timeoutMillis) {
    for (int i = 0; i <= descriptors.size(); i++) {
      long entry = (long) i * POLLFD_BYTES;
      entries.set(JAVA_INT, entry, (i == 0 ? wakeups : descriptors.get(i - 1)).number());
      entries.set(JAVA_SHORT, entry + 4, POLLIN);
      entries.set(JAVA_SHORT, entry + 6, (short) 0);
    }
    int result = Libc.POLL.call(entries.address(), descriptors.size() + 1L, timeoutMillis);
    if (result != -Errno.EINTR) {
      SystemException.check("poll", result);
    }
    if (events(0) != 0) {
      Libc.READ.call(wakeups.number(), scratch.address(), Long.BYTES);
    }
    List<Ready> ready = new ArrayList<>();
    for (int i = 0; i < descriptors.size(); i++) {
      if (events(i + 1) != 0) {
        ready.add(new Ready(i, (events(i + 1) & POLLERR) != 0));
      }
    }
    return ready;
  }

  public void wake() {
    Libc.WRITE.call(wakeups.number(), one.address(), Long.BYTES);
  }

  private int events(int entry) {
    return entries.get(JAVA_SHORT, (long) entry * POLLFD_BYTES + 6);
  }

  @Override
  public void close() {
    wakeups.close();
  }
}
