package io.kerncast.linux;

/** A failed call into the kernel or libbpf. The message names the call and the errno. */
public final class SystemException extends RuntimeException {
  private final int errno;

  public SystemException(String call, int errno) {
    this(call, errno, "");
  }

  public SystemException(String call, int errno, String detail) {
    super(call + ": " + Errno.describe(errno) + (detail.isEmpty() ? "" : ": " + detail));
    this.errno = errno;
  }

  /** Passes on a result, unless it is a negated errno. */
  public static int check(String call, int result) {
    if (result < 0) {
      throw new SystemException(call, -result);
    }
    return result;
  }

  public int errno() {
    return errno;
  }
}
