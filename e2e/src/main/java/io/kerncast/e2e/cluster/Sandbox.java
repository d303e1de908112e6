package io.kerncast.e2e.cluster;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Optional;

/**
 * A running host: a set of namespaces that one init process holds. Nothing else refers to them, so
 * the host's processes, mounts and devices all end with that process.
 */
record Sandbox(ClusterFolder folder, ClusterHost host, Cgroups cgroups, long initPid) {
  private static final String INIT = "catatonit";

  static Sandbox start(ClusterFolder folder, ClusterHost host) throws IOException {
    Files.createDirectories(folder.of(host));
    Cgroups cgroups = Cgroups.create(pathsFile(folder, host), host);
    Command unshare =
        cgroups
            .inRoots()
            .with("unshare", "--net", "--mount", "--uts", "--ipc", "--pid", "--cgroup")
            .with("--fork", "--kill-child", "--mount-proc", INIT, "-P");
    Path log = folder.of(host).resolve("init.log");
    Process holder = launch(Command.of("setsid", unshare.words()), log);
    Wait.until(
        host.hostname() + " to start",
        () -> {
          if (!holder.isAlive()) {
            throw new ClusterException("cannot make namespaces: " + Files.readString(log).strip());
          }
          return holder.children().anyMatch(child -> runs(child, INIT));
        });
    cgroups.vacateRoots();
    Sandbox sandbox =
        new Sandbox(folder, host, cgroups, holder.children().findAny().orElseThrow().pid());
    sandbox.command("hostname", host.hostname()).run();
    return sandbox;
  }

  static Optional<Sandbox> find(ClusterFolder folder, ClusterHost host) throws IOException {
    Cgroups cgroups = Cgroups.recorded(pathsFile(folder, host));
    return cgroups.daemons().stream()
        .filter(process -> runs(process, INIT))
        .findAny()
        .map(init -> new Sandbox(folder, host, cgroups, init.pid()));
  }

  /** Removes whatever is left of a host, in any state. */
  static void destroy(ClusterFolder folder, ClusterHost host) throws IOException {
    Cgroups.recorded(pathsFile(folder, host)).destroy();
  }

  Command command(Object... words) {
    return entering(List.of("--all")).with(words);
  }

  /** Starts a program that lives as long as the host, logging to {@code PROGRAM.log}. */
  void startDaemon(String program, Object... arguments) throws IOException {
    startDaemon(List.of("--all"), program, arguments);
  }

  private void startDaemon(List<String> namespaces, String program, Object... arguments)
      throws IOException {
    launch(entering(namespaces).with("setsid", "--fork", program).with(arguments), log(program));
    Wait.until(
        program + " to start; see " + log(program),
        () -> isRunning(program) || Files.size(log(program)) > 0);
  }

  /** As {@link #startDaemon(String, Object...)}, but the program keeps the machine's network. */
  void startDaemonOnMachineNetwork(String program, Object... arguments) throws IOException {
    startDaemon(List.of("--pid", "--mount"), program, arguments);
  }

  /** Kills a program that {@link #startDaemon(String, Object...)} started on this host. */
  void killDaemon(String program) throws IOException {
    cgroups.daemons().stream()
        .filter(process -> runs(process, program))
        .forEach(ProcessHandle::destroyForcibly);
    Wait.until(program + " to end", () -> !isRunning(program));
  }

  boolean isRunning(String program) throws IOException {
    return cgroups.daemons().stream().anyMatch(process -> runs(process, program));
  }

  /** Fails with the end of its log if one of the programs is gone. */
  void requireRunning(List<String> programs) throws IOException {
    for (String program : programs) {
      if (!isRunning(program)) {
        throw new ClusterException(
            "%s on %s has ended. Its last words:%n%s"
                .formatted(
                    program, host.hostname(), Command.of("tail", log(program)).attempt().out()));
      }
    }
  }

  private Command entering(List<String> namespaces) {
    return cgroups.inLeaves().with("nsenter", "--target", initPid, namespaces);
  }

  private Path log(String program) {
    return folder.of(host).resolve(program + ".log");
  }

  private static Path pathsFile(ClusterFolder folder, ClusterHost host) {
    return folder.of(host).resolve("cgroups");
  }

  private static boolean runs(ProcessHandle process, String program) {
    return process.info().command().filter(path -> path.endsWith("/" + program)).isPresent();
  }

  private static Process launch(Command command, Path log) throws IOException {
    ProcessBuilder builder =
        new ProcessBuilder(command.words())
            .directory(Path.of("/").toFile())
            .redirectInput(Path.of("/dev/null").toFile())
            .redirectErrorStream(true)
            .redirectOutput(log.toFile());
    // The caller's proxy settings and KUBECONFIG would mislead the daemons.
    builder.environment().keySet().retainAll(List.of("PATH"));
    return builder.start();
  }
}
