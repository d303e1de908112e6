package io.kerncast.cli;

import java.io.IOException;
import java.net.URL;
import java.net.URLClassLoader;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.stream.Stream;
import picocli.AutoComplete;
import picocli.CommandLine;
import picocli.CommandLine.Command;
import picocli.CommandLine.Parameters;

/**
 * The {@code kerncast completion} command. The script covers the commands that run in other JVMs
 * too, so their options are read from their own jars.
 */
@Command(
    name = "completion",
    description = "Prints a completion script for Bash. To use it: source <(kerncast completion)")
final class CompletionCommand implements Callable<Integer> {
  @Parameters(
      arity = "0..1",
      paramLabel = "SHELL",
      description = "Only bash, which is the default.")
  private String shell = "bash";

  @Override
  public Integer call() throws IOException, ReflectiveOperationException {
    if (!shell.equals("bash")) {
      throw new IOException("there is a script only for bash");
    }
    Path lib = Path.of(System.getProperty("kerncast.home", "."), "lib");
    CommandLine all = KerncastCommand.commandLine();
    for (ServerCommand server : ServerCommand.values()) {
      // The loader stays open, since picocli instantiates a command only when it needs to.
      ClassLoader loader = new URLClassLoader(jarsIn(lib.resolve(server.folder)));
      all.addSubcommand(server.word(), new CommandLine(loader.loadClass(server.className)));
    }
    System.out.print(AutoComplete.bash("kerncast", all));
    return 0;
  }

  private static URL[] jarsIn(Path folder) throws IOException {
    List<URL> jars = new ArrayList<>();
    try (Stream<Path> files = Files.walk(folder)) {
      for (Path jar : files.filter(file -> file.toString().endsWith(".jar")).sorted().toList()) {
        jars.add(jar.toUri().toURL());
      }
    }
    return jars.toArray(URL[]::new);
  }
}
