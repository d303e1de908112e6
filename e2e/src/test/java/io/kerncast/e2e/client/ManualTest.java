package io.kerncast.e2e.client;

import static java.util.stream.Collectors.joining;
import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.e2e.fixtures.LanFixture;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.regex.Pattern;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/**
 * Compiles the Java examples of docs/client.md, and runs them against an agent, on each JDK that
 * the client supports. An example must print what its {@code // prints:} comments say.
 */
@Timeout(300)
class ManualTest extends LanFixture {
  private static final Pattern EXAMPLE = Pattern.compile("(?s)```java\n(.*?)```");
  private static final Pattern PRINTS = Pattern.compile("// prints: (.*)");

  /** What the manual says that all examples after the first take for granted. */
  private static final String PROGRAM =
      """
      import io.kerncast.client.*;
      import java.net.InetSocketAddress;
      import java.time.Duration;
      import java.util.concurrent.*;

      public class Examples {
        public static void main(String[] args) throws Exception {
          Hello.main(args);
          InetSocketAddress broker = new InetSocketAddress(args[0], 49152);
          EXAMPLES
        }
      }
      """;

  @TempDir Path folder;

  private static List<String> found(Pattern pattern, String text) {
    return pattern.matcher(text).results().map(each -> each.group(1)).toList();
  }

  private static List<String> examples() throws IOException {
    return found(EXAMPLE, Files.readString(Path.of("docs/client.md")));
  }

  @Test
  void theFirstExampleIsTheMavenProjectsProgram() throws IOException {
    assertThat(Path.of("examples/java/src/main/java/Hello.java")).hasContent(examples().getFirst());
  }

  @ParameterizedTest(name = "Java {0}")
  @ValueSource(ints = {17, 21, 25})
  void theExamplesCompileAndPrintWhatTheManualSays(int java) throws IOException {
    startAgent("");
    List<String> examples = examples();
    String blocks =
        examples.stream()
            .skip(1)
            .map("try (KerncastClient client = KerncastClient.connect(broker)) {\n%s}\n"::formatted)
            .collect(joining());
    Path hello = Files.writeString(folder.resolve("Hello.java"), examples.getFirst());
    Path rest =
        Files.writeString(folder.resolve("Examples.java"), PROGRAM.replace("EXAMPLES", blocks));
    String jdk =
        java == Runtime.version().feature()
            ? System.getProperty("java.home")
            : node.host()
                .run(Path.of(".ci/older-jdk").toAbsolutePath().toString(), "" + java)
                .strip();
    String library =
        Path.of(System.getProperty("kerncast.home"), "lib/cli/kerncast-client.jar").toString();

    node.host()
        .run(
            jdk + "/bin/javac",
            "-J-XX:TieredStopAtLevel=1",
            "-cp",
            library,
            hello.toString(),
            rest.toString());
    List<String> command = new ArrayList<>(List.of(jdk + "/bin/java", "-XX:TieredStopAtLevel=1"));
    if (java > 21) {
      command.add("--enable-native-access=io.kerncast.client");
    }
    command.addAll(
        List.of(
            "-p",
            library,
            "--add-modules",
            "io.kerncast.client",
            "-cp",
            folder.toString(),
            "Examples",
            "127.0.0.1"));
    String output = node.host().start(command).awaitSuccess();

    assertThat(output.lines()).containsExactlyElementsOf(found(PRINTS, String.join("", examples)));
    assertThat(agent.copies("shared_memory") > 0).as("shared memory was used").isEqualTo(java > 21);
  }
}
