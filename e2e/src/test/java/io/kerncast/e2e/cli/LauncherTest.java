package io.kerncast.e2e.cli;

import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.e2e.fixtures.CommandFixture;
import io.kerncast.lab.ChildProcess;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Checks what all commands share: help, the version, completion and the ahead-of-time caches. */
class LauncherTest extends CommandFixture {
  /** The tests' twin of the product has other caches, so these tests use the one that ships. */
  private static final Path DIST = Path.of("dist").toAbsolutePath();

  /** Runs a Bash script in which $0 is the product's folder. */
  private String script(String text) {
    return node.host()
        .start("env", "-u", "KERNCAST_JAVA_OPTS", "bash", "-ec", text, DIST.toString())
        .awaitSuccess();
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "pub",
        "sub",
        "request",
        "reply",
        "topics",
        "completion",
        "agent",
        "doctor",
        "cleanup",
        "operator",
        "edge",
        "bench fanout"
      })
  void eachCommandHasHelpAndAVersion(String command) {
    assertThat(script("\"$0\"/bin/kerncast help " + command))
        .startsWith("Usage: kerncast " + command);
    assertThat(script("\"$0\"/bin/kerncast " + command + " --version"))
        .matches("kerncast \\d+\\.\\d+\\.\\d+\n");
  }

  @Test
  void helpListsTheCommandsAndRefusesAnUnknownOne() {
    assertThat(kerncast(node, "help").awaitSuccess()).contains("  pub ", "  agent ");
    ChildProcess unknown = kerncast(node, "help", "pubb");
    assertThat(unknown.awaitExit()).isEqualTo(2);
    assertThat(unknown.output()).contains("Unknown subcommand 'pubb'");
  }

  @Test
  void bashCompletesTheCommandsAndOptionsOfEveryJvm() {
    String completions =
        script(
            """
            source <("$0"/bin/kerncast completion)
            set +e
            compopt() { :; } # The builtin works only under Readline.
            for COMP_LINE in 'cl' 'sub --stop' 'agent --pe' 'doctor --j' 'operator --un' 'edge --tls-k' 'bench fano'; do
              COMP_LINE="kerncast $COMP_LINE"
              read -ra COMP_WORDS <<<"$COMP_LINE"
              COMP_CWORD=$((${#COMP_WORDS[@]} - 1))
              _complete_kerncast
              echo "${COMPREPLY[*]}"
            done""");
    assertThat(completions.lines())
        .containsExactly(
            "cleanup", "--stop-on-gap", "--peer", "--json", "--uninstall", "--tls-key", "fanout");
  }

  @ParameterizedTest
  @CsvSource({
    "pub, io.kerncast.cli.PublishCommand",
    "pub, picocli.CommandLine",
    "agent, io.kerncast.agent.AgentCommand"
  })
  void aCommandStartsFromItsCacheThoughTheProductHasMoved(String command, String className) {
    assertThat(
            script(
                "KERNCAST_JAVA_OPTS=-Xlog:class+load \"$0\"/bin/kerncast "
                    + command
                    + " --help | grep -F '"
                    + className
                    + " '"))
        .contains("source: shared objects file");
  }

  /** A script's start, which copies the client commands to the folder and goes there. */
  private static String copyTo(Path folder) {
    return "cd '"
        + folder
        + "'; mkdir lib; cp -a \"$0\"/bin .; cp -a \"$0\"/lib/cli* lib; ln -s \"$0\"/runtime; ";
  }

  @Test
  void aJarThatHasChangedIsReadInPlaceOfTheCache(@TempDir Path copy) {
    assertThat(
            script(
                copyTo(copy)
                    + "touch lib/cli/picocli.jar; KERNCAST_JAVA_OPTS=-Xlog:class+load bin/kerncast --version"))
        .contains("picocli.CommandLine source: file:");
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "rm lib/*.aot",
        "touch lib/cli.jar",
        "truncate --size 1000 lib/*.aot",
        "export KERNCAST_JAVA_OPTS=-XX:+UseZGC",
        "export KERNCAST_JAVA_OPTS=-Xshare:off"
      })
  void aCacheThatCannotBeUsedGoesUnnoticed(String change, @TempDir Path copy) {

    assertThat(script(copyTo(copy) + change + "; bin/kerncast --version"))
        .matches("kerncast \\S+\n");
  }
}
