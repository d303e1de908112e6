package io.kerncast.linux;

import static java.lang.foreign.ValueLayout.JAVA_BYTE;
import static java.lang.foreign.ValueLayout.JAVA_INT;

import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.nio.ByteBuffer;
import java.nio.file.Path;

/** An open file descriptor. Closing it twice is harmless; using it afterwards is an error. */
public final class Descriptor implements AutoCloseable {
  private static final int MAP_SHARED = 1;
  private static final int LOCK_EXCLUSIVE_NOW = 2 | 4;
  private static final int F_DUPFD_CLOEXEC = 1030;

  private volatile int number;

  /**
   * Takes ownership of the descriptor that {@code call} returned, or throws for a negated errno.
   */
  public Descriptor(String call, int result) {
    number = SystemException.check(call, result);
  }

  /** A descriptor of our own for a file that someone else will close. */
  public static Descriptor duplicate(int number) {
    return new Descriptor("fcntl", Libc.FCNTL.call(number, F_DUPFD_CLOEXEC, 0));
  }

  /** Opens a file or folder for reading. */
  public static Descriptor open(Path path) {
    try (Arena arena = Arena.ofConfined()) {
      long name = arena.allocateFrom(path.toString()).address();
      return new Descriptor("open " + path, Libc.OPEN.call(name, Libc.O_CLOEXEC, 0));
    }
  }

  /** Locks the file until this is closed or the process ends; false if another holds the lock. */
  public boolean tryLock() {
    int result = Libc.FLOCK.call(number(), LOCK_EXCLUSIVE_NOW, 0);
    return result != -Errno.EAGAIN && SystemException.check("flock", result) == 0;
  }

  /** The first bytes of a socket option's value. */
  ByteBuffer option(int level, int option, int bytes) {
    try (Arena arena = Arena.ofConfined()) {
      MemorySegment value = arena.allocate(bytes, Long.BYTES);
      long length = arena.allocateFrom(JAVA_INT, bytes).address();
      SystemException.check(
          "getsockopt " + level + "/" + option,
          Libc.GETSOCKOPT.call(number(), level, option, value.address(), length, 0));
      return SocketAddresses.struct(bytes).put(value.asByteBuffer());
    }
  }

  public int number() {
    if (number < 0) {
      throw new IllegalStateException("the descriptor is closed");
    }
    return number;
  }

  /** Maps the first bytes of the file until the arena closes. */
  public MemorySegment map(long bytes, Arena arena) {
    return Libc.map(bytes, Libc.PROT_READ_WRITE, MAP_SHARED, number(), 0, arena);
  }

  /** Maps part of the file read-only, from an offset that is a multiple of {@link #pageBytes}. */
  public MemorySegment mapReadOnly(long offset, long bytes, Arena arena) {
    return Libc.map(bytes, Libc.PROT_READ, MAP_SHARED, number(), offset, arena);
  }

  public static int pageBytes() {
    return Libc.GETPAGESIZE.call(0, 0, 0);
  }

  /** Zero, or the negated errno. */
  int trySetOption(int level, int option, int value) {
    try (Arena arena = Arena.ofConfined()) {
      long pointer = arena.allocateFrom(JAVA_INT, value).address();
      return Libc.SETSOCKOPT.call(number(), level, option, pointer, Integer.BYTES, 0);
    }
  }

  void setOption(int level, int option, int value) {
    SystemException.check("setsockopt " + level + "/" + option, trySetOption(level, option, value));
  }

  void setOption(int level, int option, byte[] value) {
    try (Arena arena = Arena.ofConfined()) {
      long pointer = arena.allocateFrom(JAVA_BYTE, value).address();
      SystemException.check(
          "setsockopt " + level + "/" + option,
          Libc.SETSOCKOPT.call(number(), level, option, pointer, value.length, 0));
    }
  }

  @Override
  public synchronized void close() {
    if (number >= 0) {
      Libc.CLOSE.call(number, 0, 0);
      number = -1;
    }
  }
}
