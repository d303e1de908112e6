package io.kerncast.e2e.architecture;

import static com.tngtech.archunit.lang.syntax.ArchRuleDefinition.classes;
import static com.tngtech.archunit.lang.syntax.ArchRuleDefinition.noClasses;
import static com.tngtech.archunit.library.dependencies.SlicesRuleDefinition.slices;

import com.tngtech.archunit.ArchConfiguration;
import com.tngtech.archunit.core.domain.JavaClasses;
import com.tngtech.archunit.core.importer.ClassFileImporter;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.MethodSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Checks which module may use which, as docs/architecture.md has it. */
class ArchitectureTest {
  private static final Map<String, JavaClasses> MODULES = new HashMap<>();

  private static JavaClasses module(String name) {
    // The rules need only the names of other classes.
    ArchConfiguration.get().setResolveMissingDependenciesFromClassPath(false);
    return MODULES.computeIfAbsent(
        name, _ -> new ClassFileImporter().importPath(Path.of(name, "target", "classes")));
  }

  /** Every module that has main sources, so that a new one is checked too. */
  static List<String> modules() throws IOException {
    try (Stream<Path> folders = Files.list(Path.of(""))) {
      return folders
          .filter(folder -> Files.isDirectory(folder.resolve("src/main/java")))
          .map(Path::toString)
          .sorted()
          .toList();
    }
  }

  @AfterAll
  static void freeTheClasses() {
    MODULES.clear();
  }

  @ParameterizedTest(name = "{0} may use {1}")
  @CsvSource({
    "crds, io.fabric8 com.fasterxml.jackson",
    "linux, java",
    "bpf, io.kerncast.linux me.bechberger.ebpf.bpf.raw",
    "client, java",
    "cli, io.kerncast.client picocli com.fasterxml.jackson.core",
    "lab, io.kerncast.linux javax.net"
  })
  void aLibraryUsesOnlyWhatItMay(String name, String allowed) {
    String[] packages =
        Stream.of((allowed + " java org.jspecify io.kerncast." + name).split(" "))
            .map(each -> each + "..")
            .toArray(String[]::new);
    classes().should().onlyDependOnClassesThat().resideInAnyPackage(packages).check(module(name));
  }

  @ParameterizedTest(name = "{0} may use {1}")
  @CsvSource({
    "agent, crds|client|linux|bpf",
    "operator, crds",
    "edge, client",
    "bench, client|linux|bpf|lab"
  })
  void anApplicationUsesOnlyTheseModules(String name, String allowed) {
    noClasses()
        .should()
        .dependOnClassesThat()
        .haveNameMatching("io\\.kerncast\\.(?!(" + name + "|" + allowed + ")\\.).*")
        .check(module(name));
  }

  @ParameterizedTest
  @ValueSource(strings = {"crds", "client", "agent", "operator", "edge", "cli", "lab", "bench"})
  void nativeMemoryStaysInThePackagesThatWrapNativeCalls(String name) {
    noClasses()
        .that()
        .resideOutsideOfPackages(
            "io.kerncast.client.udp.linux", "io.kerncast.bench.baseline", "io.kerncast.bench.sink")
        .should()
        .dependOnClassesThat()
        .resideInAnyPackage("java.lang.foreign..", "me.bechberger..")
        .check(module(name));
  }

  @ParameterizedTest
  @MethodSource("modules")
  void packagesHaveNoCycle(String name) {
    slices().matching("io.kerncast.(**)").should().beFreeOfCycles().check(module(name));
  }
}
