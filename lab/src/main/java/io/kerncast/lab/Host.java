package io.kerncast.lab;

import io.kerncast.linux.NetworkNamespace;
import io.kerncast.linux.RouteNetlink;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Callable;
import org.jspecify.annotations.Nullable;

/** A place to run programs and open sockets: either a network namespace or this machine itself. */
public final class Host implements AutoCloseable {
  private final @Nullable NetworkNamespace namespace;
  private final List<ChildProcess> children = new ArrayList<>();
  private @Nullable ChildProcess mounts;

  Host(@Nullable NetworkNamespace namespace) {
    this.namespace = namespace;
  }

  /** Gives its programs a bpffs of their own at /sys/fs/bpf, in a private mount namespace. */
  public Host withBpfFs() {
    if (mounts == null && namespace != null) {
      mounts =
          start(
                  "unshare",
                  "--mount",
                  "sh",
                  "-c",
                  "mount -t bpf bpf /sys/fs/bpf && echo mounted && exec cat")
              .awaitOutput("mounted");
    }
    return this;
  }

  /**
   * Translates a path on the host, which may have private mounts, into one that this process can
   * open.
   */
  public Path path(String absolute) {
    return Path.of(mounts == null ? absolute : "/proc/" + mounts.pid() + "/root" + absolute);
  }

  public ChildProcess start(String... command) {
    return start(List.of(command));
  }

  public ChildProcess start(List<String> command) {
    List<String> words = new ArrayList<>();
    if (namespace != null) {
      words.addAll(
          List.of("setpriv", "--pdeathsig", "KILL", "nsenter", "--net=" + namespace.path()));
    }
    if (mounts != null) {
      words.add("--mount=/proc/" + mounts.pid() + "/ns/mnt");
    }
    words.addAll(command);
    children.add(new ChildProcess(words));
    return children.getLast();
  }

  /** Runs a program to its successful end, and returns what it printed. */
  public String run(String... command) {
    return start(command).awaitSuccess();
  }

  /** Runs commands of {@code ip}, given without that word. */
  public Host ip(String... commands) {
    start("ip", "-batch", "-").feed(String.join("\n", commands) + "\n").awaitSuccess();
    return this;
  }

  /** Makes a veth pair between two hosts, with both ends up. */
  public void connect(String device, Host other, String otherDevice) {
    if (namespace == null || other.namespace == null) {
      throw new LabException("the lab has no link to this machine's network");
    }
    ip(
        "link add "
            + device
            + " up type veth peer name "
            + otherDevice
            + " netns "
            + other.namespace.path());
    other.ip("link set " + otherDevice + " up");
  }

  /** Turns on GRO, which gives a veth the NAPI instance that it needs to receive XDP frames. */
  public Host acceptXdpFrames(String device) {
    run("ethtool", "-K", device, "gro", "on");
    return this;
  }

  public int indexOf(String device) {
    return call(
        () -> {
          try (RouteNetlink netlink = new RouteNetlink()) {
            return netlink.devices().stream()
                .filter(d -> d.name().equals(device))
                .findFirst()
                .orElseThrow()
                .index();
          }
        });
  }

  /** Runs the work on the host. Sockets that it opens stay there. */
  public <T> T call(Callable<T> work) {
    if (namespace != null) {
      return namespace.call(work);
    }
    try {
      return work.call();
    } catch (Exception e) {
      throw new LabException(e);
    }
  }

  @Override
  public void close() {
    children.reversed().forEach(ChildProcess::close);
    if (namespace != null) {
      namespace.close();
    }
  }
}
