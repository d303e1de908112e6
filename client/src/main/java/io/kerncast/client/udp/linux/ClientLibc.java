package io.kerncast.client.udp.linux;

import static java.lang.foreign.ValueLayout.JAVA_INT;
import static java.lang.foreign.ValueLayout.JAVA_LONG;

import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.FunctionDescriptor;
import java.lang.foreign.Linker;
import java.lang.foreign.MemorySegment;
import java.lang.invoke.MethodHandle;
import java.net.BindException;
import java.net.PortUnreachableException;
import java.net.SocketException;

/** Calls the C library and keeps the last errno. One thread at a time may use an instance. */
final class ClientLibc {
  static final int EINTR = 4;
  static final int EIO = 5;
  static final int EAGAIN = 11;
  static final int EINVAL = 22;
  static final int EMSGSIZE = 90;
  private static final int EADDRINUSE = 98;
  private static final int ECONNREFUSED = 111;
  private static final int PROT_READ = 1;
  private static final int PROT_READ_WRITE = 3;
  private static final int MAP_SHARED = 1;

  static final MemorySegment BIND = find("bind");
  static final MemorySegment CLOSE = find("close");
  static final MemorySegment CONNECT = find("connect");
  static final MemorySegment EVENTFD = find("eventfd");
  static final MemorySegment GETSOCKNAME = find("getsockname");
  static final MemorySegment GETSOCKOPT = find("getsockopt");
  static final MemorySegment GETPAGESIZE = find("getpagesize");
  static final MemorySegment MMAP = find("mmap");
  static final MemorySegment MUNMAP = find("munmap");
  static final MemorySegment POLL = find("poll");
  static final MemorySegment READ = find("read");
  static final MemorySegment RECVMMSG = find("recvmmsg");
  static final MemorySegment RECVMSG = find("recvmsg");
  static final MemorySegment SEND = find("send");
  static final MemorySegment SENDMSG = find("sendmsg");
  static final MemorySegment SETSOCKOPT = find("setsockopt");
  static final MemorySegment SHUTDOWN = find("shutdown");
  static final MemorySegment SOCKET = find("socket");
  static final MemorySegment WRITE = find("write");
  private static final MemorySegment FREE = find("free");
  private static final MemorySegment MALLOC = find("malloc");
  private static final MemorySegment STRERROR = find("strerror");

  /**
   * On x86-64 and AArch64, these functions take their integers and pointers in registers and ignore
   * the spare ones. So one handle serves all, where linking each would slow a command's start.
   */
  private static final MethodHandle CALL =
      Linker.nativeLinker()
          .downcallHandle(
              FunctionDescriptor.of(
                  JAVA_LONG, JAVA_LONG, JAVA_LONG, JAVA_LONG, JAVA_LONG, JAVA_LONG, JAVA_LONG),
              Linker.Option.captureCallState("errno"));

  /**
   * The JIT compiler does not inline a handle that it reads from a field, and compiles it by
   * itself. Inlined into a deep caller, it may allocate on every call.
   */
  private final MethodHandle downcall = CALL;

  /** On Linux, errno is all that there is to capture. */
  private final MemorySegment errno = Arena.ofAuto().allocate(Linker.Option.captureStateLayout());

  private static MemorySegment find(String name) {
    return Linker.nativeLinker().defaultLookup().find(name).orElseThrow();
  }

  /**
   * Memory that is not cleared, so that its pages cost nothing until they are used. It is freed
   * once unreachable, which keeps a buffer safe in the hands of a handler that holds on to it.
   */
  static MemorySegment allocateUntouched(long bytes) {
    long address = new ClientLibc().invoke(MALLOC, bytes, 0, 0, 0, 0);
    if (address == 0) {
      throw new OutOfMemoryError("no native memory for a socket's buffer");
    }
    return MemorySegment.ofAddress(address)
        .reinterpret(
            bytes, Arena.ofAuto(), _ -> new ClientLibc().invoke(FREE, address, 0, 0, 0, 0));
  }

  /** Returns a negative number if the function fails. */
  int call(MemorySegment function, long a, long b, long c) {
    return call(function, a, b, c, 0, 0);
  }

  int call(MemorySegment function, long a, long b, long c, long d, long e) {
    return (int) invoke(function, a, b, c, d, e);
  }

  /** Maps part of a file, shared with its other users. */
  MemorySegment map(int descriptor, long offset, long bytes, boolean writable) throws IOException {
    long address =
        invoke(
            MMAP, 0, bytes, writable ? PROT_READ_WRITE : PROT_READ, MAP_SHARED, descriptor, offset);
    if (address == -1) {
      throw failure();
    }
    return MemorySegment.ofAddress(address).reinterpret(bytes);
  }

  private long invoke(MemorySegment function, long a, long b, long c, long d, long e) {
    return invoke(function, a, b, c, d, e, 0);
  }

  private long invoke(MemorySegment function, long a, long b, long c, long d, long e, long f) {
    try {
      return (long) downcall.invokeExact(function, errno, a, b, c, d, e, f);
    } catch (RuntimeException | Error unchecked) {
      throw unchecked;
    } catch (Throwable checked) {
      throw new IllegalStateException("a C function cannot throw", checked);
    }
  }

  int errno() {
    return errno.get(JAVA_INT, 0);
  }

  /** Returns a call's result, or throws its error. */
  int check(int result) throws IOException {
    if (result < 0) {
      throw failure();
    }
    return result;
  }

  /** The last error, as the exception that NIO would throw. */
  IOException failure() {
    int code = errno();
    String text =
        MemorySegment.ofAddress(invoke(STRERROR, code, 0, 0, 0, 0)).reinterpret(1024).getString(0);
    return switch (code) {
      case ECONNREFUSED -> new PortUnreachableException(text);
      case EADDRINUSE -> new BindException(text);
      default -> new SocketException(text);
    };
  }
}
