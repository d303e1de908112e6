package io.kerncast.fuzz;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/**
 * Runs one fuzzer under Jazzer. It gets a JVM of its own, because libFuzzer ends the process that
 * it runs in.
 */
record Campaign(Class<?> fuzzer, int maxBytes, List<byte[]> seeds) {
  private static final Pattern DONE = Pattern.compile("#(\\d+)\\s+DONE\\s+cov: (\\d+)");

  /** Jazzer's detectors for what Kerncast's parsers never call. Each takes time to install. */
  private static final String UNUSED_HOOKS =
      Stream.of(
              "ClojureLangHooks",
              "Deserialization",
              "ExpressionLanguageInjection",
              "FilePathTraversal",
              "LdapInjection",
              "NamingContextLookup",
              "OsCommandInjection",
              "ReflectiveCall",
              "ScriptEngineInjection",
              "ServerSideRequestForgery",
              "SqlInjection",
              "TemplateInjection",
              "UnsafeSanitizer",
              "XPathInjection",
              "XmlParserSsrfGuidance")
          .map(name -> "com.code_intelligence.jazzer.sanitizers." + name)
          .collect(Collectors.joining(":"));

  record Result(int status, String log, Path folder) {
    String report() {
      int start = log.indexOf("== Java Exception");
      return "In "
          + folder
          + ":\n"
          + log.substring(start < 0 ? Math.max(0, log.length() - 4000) : start);
    }

    String figures() {
      var done = DONE.matcher(log).results().findFirst().orElseThrow();
      return done.group(1) + " inputs reached " + done.group(2) + " edges";
    }
  }

  /** Runs reproducibly: from the seed inputs alone, with a fixed random seed. */
  Result repeat(int runs) throws IOException, InterruptedException {
    Path corpus = Files.createTempDirectory(folder(), "quick");
    return run(corpus, "-XX:TieredStopAtLevel=1", "-seed=1", "-runs=" + runs);
  }

  /** Runs for this long, starting from the corpus of earlier explorations. */
  Result explore(int seconds) throws IOException, InterruptedException {
    Path corpus = Files.createDirectories(folder().resolve("corpus"));
    return run(
        corpus, "-XX:TieredStopAtLevel=4", "-use_value_profile=1", "-max_total_time=" + seconds);
  }

  private Path folder() throws IOException {
    return Files.createDirectories(
        Path.of("target", "fuzz", fuzzer.getSimpleName()).toAbsolutePath());
  }

  private Result run(Path corpus, String compiler, String... options)
      throws IOException, InterruptedException {
    for (int i = 0; i < seeds.size(); i++) {
      Files.write(corpus.resolve("seed-" + i), seeds.get(i));
    }
    List<String> command =
        new ArrayList<>(
            List.of(
                Path.of(System.getProperty("java.home"), "bin", "java").toString(),
                compiler,
                "-Xmx512m",
                "-XX:+UseSerialGC",
                "-XX:+EnableDynamicAgentLoading",
                "--enable-native-access=ALL-UNNAMED",
                "--sun-misc-unsafe-memory-access=allow",
                "--class-path=" + System.getProperty("java.class.path"),
                "com.code_intelligence.jazzer.Jazzer",
                "--target_class=" + fuzzer.getName(),
                "--instrumentation_includes=io.kerncast.**:io.netty.handler.codec.mqtt.**",
                "--custom_hook_includes=io.kerncast.**:io.netty.handler.codec.mqtt.**",
                "--disabled_hooks=" + UNUSED_HOOKS,
                "-max_len=" + maxBytes,
                "-timeout=60"));
    command.addAll(List.of(options));
    command.add(corpus.toString());
    Path log = folder().resolve("log");
    Process process =
        new ProcessBuilder(command)
            .directory(folder().toFile())
            .redirectErrorStream(true)
            .redirectOutput(log.toFile())
            .start();
    try {
      return new Result(process.waitFor(), Files.readString(log, ISO_8859_1), folder());
    } finally {
      process.destroyForcibly();
    }
  }
}
