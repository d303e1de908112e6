package io.kerncast.agent.source.files;

import static java.nio.charset.StandardCharsets.UTF_16LE;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.agent.source.manifest.ManifestException;
import io.kerncast.agent.source.manifest.Manifests;
import io.kerncast.fuzz.Bytes;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;

/**
 * Checks that any file is either refused with a line number or can be applied, and that it means
 * the same in UTF-16 with CRLF line ends.
 */
public final class ManifestFuzzer {
  private static final Path FILE = Path.of("m.yaml");

  private ManifestFuzzer() {}

  public static List<byte[]> seeds() {
    return Bytes.ofEach(
        """
        apiVersion: kerncast.io/v1alpha1
        kind: PubSubBroker
        metadata: {name: default, labels: {a: b}}
        spec:
          port: 0x1000  # a comment
          portCount: 2
          privileged: no
          interfaces: ["eth\\x2a"]
          access: {sources: [10.0.0.0/8]}
          resources: {limits: {cpu: 2, memory: 1Gi}}
          tolerations: [{operator: Exists, tolerationSeconds: 5}]
        """,
        """
        apiVersion: v1
        kind: List
        items:
        - &a
          apiVersion: kerncast.io/v1alpha1
          kind: Topic
          metadata: {name: a, creationTimestamp: 2026-01-02T00:00:00Z}
          spec: {channel: 17, allowPublish: ['fd00::/8'], rateLimit: {messagesPerSecond: 5e1}}
        - <<: *a
          metadata: {name: !!str b}
        """,
        """
        {"apiVersion": "kerncast.io/v1alpha1", "kind": "Subscriber", "metadata": {"name": "a"},
         "spec": {"topic": "a/#", "address": "10.0.0.7:9", "format": "Raw"}}
        """,
        """
        apiVersion: kerncast.io/v1alpha1
        kind: Subscriber
        metadata: {name: a}
        spec: {topic: a, delivery: One, service: {name: s, port: 9}}
        ---
        apiVersion: v1
        kind: Service
        metadata: {name: s}
        spec: {ports: [{port: 9, protocol: UDP}]}
        ---
        apiVersion: discovery.k8s.io/v1
        kind: EndpointSlice
        metadata: {labels: {kubernetes.io/service-name: s}}
        addressType: IPv4
        ports: [{port: 9, protocol: UDP}]
        endpoints: [{addresses: [10.0.0.1], conditions: {ready: true}}]
        """);
  }

  public static void fuzzerTestOneInput(byte[] input) throws IOException, ManifestException {
    Manifests manifests;
    try {
      manifests = read(input);
    } catch (ManifestException e) {
      assertThat(e.getMessage()).matches("m\\.yaml:[1-9][0-9]*: \\P{Cc}+");
      return;
    }
    assertThat(FileSource.declarations(manifests))
        .hasSize(manifests.topics().size() + manifests.subscribers().size());
    String text = new String(input, UTF_8);
    if (text.indexOf(0) < 0) {
      String windows = "\uFEFF" + text.replaceFirst("^\uFEFF", "").replaceAll("\r?\n", "\r\n");
      assertThat(read(windows.getBytes(UTF_16LE))).isEqualTo(manifests);
    }
  }

  private static Manifests read(byte[] bytes) throws IOException, ManifestException {
    // A file system may flush a file that is truncated and written again.
    Files.deleteIfExists(FILE);
    return Manifests.read(List.of(Files.write(FILE, bytes)));
  }
}
