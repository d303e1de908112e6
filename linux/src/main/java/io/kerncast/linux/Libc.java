package io.kerncast.linux;

import static java.lang.foreign.ValueLayout.JAVA_INT;
import static java.lang.foreign.ValueLayout.JAVA_LONG;

import java.lang.foreign.Arena;
import java.lang.foreign.FunctionDescriptor;
import java.lang.foreign.Linker;
import java.lang.foreign.MemoryLayout.PathElement;
import java.lang.foreign.MemorySegment;
import java.lang.invoke.MethodHandle;
import java.util.Locale;

/**
 * Calls the C library's functions. On 64-bit Linux each takes up to six integers or pointers in
 * registers and ignores the rest, so one downcall handle serves them all.
 */
enum Libc {
  ACCEPT4,
  BIND,
  CLOSE,
  EVENTFD,
  FCNTL,
  FLOCK,
  GETEUID,
  GETPAGESIZE,
  GETSOCKOPT,
  IOCTL,
  LISTEN,
  MMAP,
  MUNMAP,
  OPEN,
  POLL,
  READ,
  RECV,
  RECVFROM,
  RECVMMSG,
  RECVMSG,
  SCHED_GETAFFINITY,
  SCHED_SETAFFINITY,
  SEND,
  SENDMMSG,
  SENDMSG,
  SENDTO,
  SETNS,
  SETSOCKOPT,
  SOCKET,
  STRERROR,
  UNSHARE,
  WRITE;

  static final int O_CLOEXEC = 0x80000;
  static final int O_NONBLOCK = 0x800;

  static final int PROT_READ = 1;
  static final int PROT_READ_WRITE = 3;
  private static final int MAP_PRIVATE_ANONYMOUS = 0x22;

  private static final MethodHandle DOWNCALL =
      Linker.nativeLinker()
          .downcallHandle(
              FunctionDescriptor.of(
                  JAVA_LONG, JAVA_LONG, JAVA_LONG, JAVA_LONG, JAVA_LONG, JAVA_LONG, JAVA_LONG),
              Linker.Option.captureCallState("errno"));
  private static final long ERRNO_OFFSET =
      Linker.Option.captureStateLayout().byteOffset(PathElement.groupElement("errno"));
  private static final ThreadLocal<MemorySegment> CALL_STATE =
      ThreadLocal.withInitial(() -> Arena.ofAuto().allocate(Linker.Option.captureStateLayout()));

  @SuppressWarnings("ImmutableEnumChecker") // an address with no bytes behind it
  private final MemorySegment function =
      Linker.nativeLinker().defaultLookup().findOrThrow(name().toLowerCase(Locale.ROOT));

  /** The function's result, or the negated errno. */
  int call(long a, long b, long c, long d, long e, long f) {
    int result = (int) callForAddress(a, b, c, d, e, f);
    return result < 0 ? -errno() : result;
  }

  int call(long a, long b, long c) {
    return call(a, b, c, 0, 0, 0);
  }

  long callForAddress(long a, long b, long c, long d, long e, long f) {
    try {
      return (long) DOWNCALL.invokeExact(function, CALL_STATE.get(), a, b, c, d, e, f);
    } catch (Throwable impossible) {
      throw new AssertionError(name(), impossible);
    }
  }

  /** Maps memory until the arena closes. */
  static MemorySegment map(
      long bytes, int protection, int flags, int descriptor, long offset, Arena arena) {
    long address = MMAP.callForAddress(0, bytes, protection, flags, descriptor, offset);
    if (address == -1) {
      throw new SystemException("mmap", errno());
    }
    return MemorySegment.ofAddress(address)
        .reinterpret(bytes, arena, _ -> MUNMAP.call(address, bytes, 0));
  }

  /** Zeroed memory whose pages take room only once they are written. */
  static MemorySegment mapAnonymous(long bytes, Arena arena) {
    return map(bytes, PROT_READ_WRITE, MAP_PRIVATE_ANONYMOUS, -1, 0, arena);
  }

  /** The errno of this thread's latest call. */
  static int errno() {
    return CALL_STATE.get().get(JAVA_INT, ERRNO_OFFSET);
  }
}
