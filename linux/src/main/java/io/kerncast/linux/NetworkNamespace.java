package io.kerncast.linux;

import java.nio.file.Path;
import java.util.concurrent.Callable;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.FutureTask;

/** A handle to a network namespace, which keeps the namespace alive. */
public final class NetworkNamespace implements AutoCloseable {
  private static final int CLONE_NEWNET = 0x40000000;
  private static final int SO_NETNS_COOKIE = 71;

  private final Descriptor descriptor;

  /**
   * Makes a new namespace. It has no name and no mount, so however this process ends, the kernel
   * removes it with all its devices.
   */
  public NetworkNamespace() {
    descriptor = onOwnThread(NetworkNamespace::unshare);
  }

  /** Opens an existing namespace, such as {@code /proc/1/ns/net}. */
  public NetworkNamespace(Path path) {
    descriptor = Descriptor.open(path);
  }

  /** Whether this process is root, as making a namespace and loading programs require. */
  public static boolean isPermitted() {
    return Libc.GETEUID.call(0, 0, 0) == 0;
  }

  /** The calling thread's namespace, as a number that the kernel never gives to another. */
  public static long currentCookie() {
    try (NetlinkSocket any = new NetlinkSocket(NetlinkSocket.ROUTE, 0)) {
      return any.descriptor().option(UdpSocket.SOL_SOCKET, SO_NETNS_COOKIE, Long.BYTES).getLong(0);
    }
  }

  /** Where {@code nsenter} and {@code ip} find it. */
  public Path path() {
    return Path.of("/proc/" + ProcessHandle.current().pid() + "/fd/" + descriptor.number());
  }

  /** Runs the work inside. Sockets that it opens stay in the namespace, whoever uses them. */
  public <T> T call(Callable<T> work) {
    return onOwnThread(
        () -> {
          SystemException.check("setns", Libc.SETNS.call(descriptor.number(), CLONE_NEWNET, 0));
          return work.call();
        });
  }

  private static Descriptor unshare() {
    SystemException.check("unshare(CLONE_NEWNET)", Libc.UNSHARE.call(CLONE_NEWNET, 0, 0));
    return Descriptor.open(Path.of("/proc/thread-self/ns/net"));
  }

  /** Entering a namespace changes the calling thread, so each call runs on a thread of its own. */
  private static <T> T onOwnThread(Callable<T> work) {
    FutureTask<T> task = new FutureTask<>(work);
    Thread.ofPlatform().name("namespace").daemon().start(task);
    try {
      return task.get();
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
      throw new IllegalStateException(e);
    } catch (ExecutionException e) {
      throw e.getCause() instanceof RuntimeException cause
          ? cause
          : new IllegalStateException(e.getCause());
    }
  }

  @Override
  public void close() {
    descriptor.close();
  }
}
