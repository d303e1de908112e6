package io.kerncast.e2e.compatibility;

import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.dataformat.yaml.YAMLMapper;
import java.io.IOException;
import java.nio.file.DirectoryStream;
import java.nio.file.FileSystem;
import java.nio.file.FileSystems;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Checks that the CRDs accept every object that the release's did, with the same defaults. */
class CrdCompatibilityTest {
  private final ObjectMapper yaml = new YAMLMapper();

  @Test
  void noCrdBreaksWhatTheReleaseAccepted() throws IOException {
    try (FileSystem jar = FileSystems.newFileSystem(releasedCrdsJar());
        Stream<Path> files = Files.list(jar.getPath("io/kerncast/crds"))) {
      List<Path> crds = files.filter(file -> file.toString().endsWith(".yaml")).toList();
      assertThat(crds).hasSizeGreaterThanOrEqualTo(4);
      for (Path released : crds) {
        Path current = Path.of("crds", released.getFileName().toString());
        assertThat(CrdComparison.breakingChanges(read(released), read(current)))
            .as("breaking changes in %s", current)
            .isEmpty();
      }
    }
  }

  @ParameterizedTest(name = "{0} to {1}")
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
          properties: {a: {}}         | properties: {b: {}}           | v1.a was removed
          type: integer               | type: string                  | v1 has another type
          items: {type: integer}      | items: {type: string}         | v1[*] has another type
          required: [a]               | required: [a, b]              | v1 has another required
          enum: [a, b]                | enum: [a]                     | v1 has another enum
          type: string                | type: string, enum: [a]       | v1 has another enum
          maximum: 9                  | maximum: 8                    | v1 has another maximum
          type: string                | type: string, maxLength: 8    | v1 has another maxLength
          minimum: 0                  | minimum: 1                    | v1 has another minimum
          pattern: a+                 | pattern: a                    | v1 has another pattern
          default: 1                  | default: 2                    | v1 has another default
          type: integer               | type: integer, default: 0     | v1 has another default
          properties: {a: {}}, default: {a: 1} | properties: {a: {}}, default: {a: 2} | v1 has another default
          x-kubernetes-validations: [] | x-kubernetes-validations: [{rule: a}] | v1 has another x-kubernetes-validations
          """)
  void aBreakingChangeIsNamed(String released, String current, String change) throws IOException {
    assertThat(CrdComparison.breakingChanges(crd(released), crd(current))).containsExactly(change);
  }

  @ParameterizedTest(name = "{0} to {1}")
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
          description: a              | description: b
          required: [a, b]            | required: [a]
          enum: [a]                   | enum: [a, b]
          minimum: 1, maximum: 8      | minimum: 0, maximum: 9
          maxLength: 8, pattern: a    | description: any text
          properties: {a: {}}, default: {a: 1} | properties: {a: {}, b: {required: [c]}}, default: {a: 1, b: {c: 2}}
          x-kubernetes-validations: [{rule: a, message: b}] | x-kubernetes-validations: [{rule: a, message: c}]
          """)
  void aCompatibleChangePasses(String released, String current) throws IOException {
    assertThat(CrdComparison.breakingChanges(crd(released), crd(current))).isEmpty();
  }

  @Test
  void aVersionThatIsNoLongerServedIsNamed() throws IOException {
    JsonNode current = yaml.readTree("spec: {versions: [{name: v1, served: false}]}");
    assertThat(CrdComparison.breakingChanges(crd("type: object"), current))
        .containsExactly("v1 is no longer served");
  }

  private JsonNode crd(String schema) throws IOException {
    return yaml.readTree(
        "spec: {versions: [{name: v1, served: true, schema: {openAPIV3Schema: {%s}}}]}"
            .formatted(schema));
  }

  private JsonNode read(Path file) throws IOException {
    return yaml.readTree(Files.readString(file));
  }

  /** The agent carries the CRDs, to check manifests against them. */
  private static Path releasedCrdsJar() throws IOException {
    Path libraries = ReleasedBuild.dist().resolve("lib/agent/lib/main");
    try (DirectoryStream<Path> jars = Files.newDirectoryStream(libraries, "*kerncast-crds-*.jar")) {
      return jars.iterator().next();
    }
  }
}
