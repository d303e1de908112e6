package io.kerncast.lab;

import io.kerncast.linux.NetworkNamespace;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.Objects;

/** Owns the hosts, sockets and files of a test or benchmark, and closes them in reverse order. */
public final class Lab implements AutoCloseable {
  /** The factor for timeouts and pauses, which is above 1 on an emulated machine. */
  public static final int SLOWDOWN = Integer.getInteger("kerncast.slowdown", 1);

  private final Deque<AutoCloseable> owned = new ArrayDeque<>();

  /** The built product's {@code kerncast} command. */
  public static String kerncast() {
    String home = Objects.requireNonNull(System.getProperty("kerncast.home"), "kerncast.home");
    return Path.of(home, "bin", "kerncast").toAbsolutePath().normalize().toString();
  }

  /** A new namespace with only its loopback, whose IPv6 addresses are usable at once. */
  public Host host() {
    LabException.require(
        NetworkNamespace.isPermitted(), "it needs root, to make namespaces and load programs");
    Host host = own(new Host(new NetworkNamespace())).ip("link set lo up");
    Path dad = Path.of("/proc/sys/net/ipv6/conf/default/accept_dad");
    host.call(() -> Files.exists(dad) ? Files.writeString(dad, "0") : dad);
    return host;
  }

  /** Returns this machine as a host, for tests on loopback where namespaces are not permitted. */
  public Host thisMachine() {
    return own(new Host(null));
  }

  /** A temporary file that any user can read. */
  public Path file(String content) {
    try {
      Path file = Files.writeString(Files.createTempFile("kerncast-", ".yaml"), content);
      own(() -> Files.deleteIfExists(file));
      var _ = file.toFile().setReadable(true, false);
      return file;
    } catch (IOException e) {
      throw new LabException(e);
    }
  }

  public <T extends AutoCloseable> T own(T resource) {
    owned.push(resource);
    return resource;
  }

  @Override
  public void close() {
    Exception failure = null;
    while (!owned.isEmpty()) {
      try {
        owned.pop().close();
      } catch (Exception e) {
        failure = e;
      }
    }
    if (failure != null) {
      throw new LabException(failure);
    }
  }
}
