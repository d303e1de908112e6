package io.kerncast.e2e.standalone;

import static com.tngtech.archunit.lang.syntax.ArchRuleDefinition.classes;
import static com.tngtech.archunit.lang.syntax.ArchRuleDefinition.noClasses;

import com.tngtech.archunit.core.domain.JavaClasses;
import com.tngtech.archunit.core.importer.ClassFileImporter;
import java.nio.file.Path;
import java.util.stream.Stream;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Which module may use which, as docs/architecture.md has it. */
class ArchitectureTest {
  private static JavaClasses module(String name) {
    return new ClassFileImporter().importPath(Path.of(name, "target", "classes"));
  }

  @ParameterizedTest(name = "{0} may use {1}")
  @CsvSource({
    "crds, io.fabric8 com.fasterxml.jackson",
    "bpf, me.bechberger.ebpf.bpf.raw",
    "client, java",
    "cli, io.kerncast.client picocli",
    "bench, io.kerncast.client io.kerncast.bpf org.HdrHistogram io.aeron org.agrona picocli javax.net"
  })
  void aModuleUsesOnlyWhatItMay(String name, String allowed) {
    String[] packages =
        Stream.of((allowed + " java org.jspecify io.kerncast." + name).split(" "))
            .map(each -> each + "..")
            .toArray(String[]::new);
    classes().should().onlyDependOnClassesThat().resideInAnyPackage(packages).check(module(name));
  }

  @ParameterizedTest(name = "{0} may not use {1}")
  @CsvSource({
    "agent, operator|edge|cli|bench|e2e",
    "operator, agent|edge|bpf|client|cli|bench|e2e",
    "edge, agent|operator|crds|bpf|cli|bench|e2e"
  })
  void anApplicationUsesOnlyItsOwnModules(String name, String others) {
    noClasses()
        .should()
        .dependOnClassesThat()
        .haveNameMatching("io\\.kerncast\\.(" + others + ")\\..*")
        .check(module(name));
  }

  @ParameterizedTest
  @CsvSource({"crds", "client", "agent", "operator", "edge", "cli", "bench"})
  void onlyTheBpfModuleAndTheClientsLinuxSocketTouchNativeMemory(String name) {
    noClasses()
        .that()
        .resideOutsideOfPackage("io.kerncast.client.udp.linux")
        .should()
        .dependOnClassesThat()
        .resideInAnyPackage("java.lang.foreign..", "me.bechberger..")
        .check(module(name));
  }
}
