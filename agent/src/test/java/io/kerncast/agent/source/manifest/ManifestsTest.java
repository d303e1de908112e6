package io.kerncast.agent.source.manifest;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.junit.jupiter.params.provider.Arguments.arguments;

import com.fasterxml.jackson.databind.JsonNode;
import io.fabric8.kubernetes.api.model.HasMetadata;
import io.fabric8.kubernetes.api.model.Quantity;
import io.kerncast.client.net.Endpoints;
import io.kerncast.crds.DataPath;
import io.kerncast.crds.Limits;
import io.kerncast.crds.PubSubBroker;
import io.kerncast.crds.PubSubBrokerSpec;
import io.kerncast.crds.RateLimit;
import io.kerncast.crds.Subscriber;
import io.kerncast.crds.Topic;
import io.kerncast.crds.TopicSpec;
import java.io.IOException;
import java.nio.charset.Charset;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.MethodSource;
import org.junit.jupiter.params.provider.ValueSource;

class ManifestsTest {
  private static final String CLEAN =
      broker("{port: 5000}")
          + "---\n"
          + topic("{name: märkte/📈}")
          + "---\n"
          + subscriber("{topic: a, address: '[fd00::7]:9000'}");

  private static final String QUEUE =
      subscriber("{topic: a/+, delivery: One, service: {name: work, port: jobs}}")
          + """
          ---
          apiVersion: v1
          kind: Service
          metadata: {name: work, namespace: default}
          spec: {ports: [{name: jobs, port: 80, protocol: UDP}, {name: web, port: 81}]}
          ---
          apiVersion: discovery.k8s.io/v1
          kind: EndpointSlice
          metadata: {name: work-1, labels: {kubernetes.io/service-name: work}}
          addressType: IPv4
          ports: [{name: jobs, port: 9000, protocol: UDP}]
          endpoints:
          - {addresses: [10.0.0.1]}
          - {addresses: [10.0.0.2], conditions: {ready: false}}
          - {addresses: [10.0.0.3], nodeName: elsewhere}
          """;

  @TempDir Path folder;

  @ParameterizedTest
  @ValueSource(strings = {"jobs", "80"})
  void aServiceTargetIsTheReadyEndpointsOfItsSlices(String port) throws Exception {
    assertThat(read(QUEUE.replace("port: jobs", "port: " + port)).serviceEndpoints())
        .isEqualTo(
            Map.of(
                "Subscriber default/one",
                Map.of(
                    Endpoints.parse("10.0.0.1:9000"),
                    "",
                    Endpoints.parse("10.0.0.3:9000"),
                    "elsewhere")));
  }

  @Test
  void aTopicsRulesAreRead() throws Exception {
    assertThat(
            read(topic(
                    "{port: 8125, channel: 17, allowPublish: [10.1.0.0/16], allowSubscribe: ['fd00::/8'], rateLimit: {messagesPerSecond: 50}}"))
                .topics()
                .getFirst()
                .getSpec())
        .isEqualTo(
            new TopicSpec(
                "default",
                null,
                8125,
                17,
                List.of("10.1.0.0/16"),
                List.of("fd00::/8"),
                new RateLimit(50, 50),
                null,
                null,
                null,
                null));
  }

  @Test
  void theExamplesAreAccepted() throws Exception {
    Manifests manifests =
        Manifests.read(
            List.of(
                Path.of("../deploy/examples/broker.yaml"),
                Path.of("../deploy/examples/subscriber.yaml")));
    assertThat(manifests.broker().getSpec()).isEqualTo(PubSubBrokerSpec.DEFAULTS);
    assertThat(manifests.topics()).extracting(Topic::topicName).containsExactly("market/prices");
    assertThat(manifests.subscribers())
        .extracting(Subscriber::topicName)
        .containsExactly("market/prices");
  }

  @Test
  void withoutABrokerTheDefaultOneIsUsed() throws Exception {
    Manifests manifests = read(topic(""));
    assertThat(manifests.broker().getMetadata().getName()).isEqualTo("default");
    assertThat(manifests.topics().getFirst().topicName()).isEqualTo("one");
    assertThat(manifests.topics().getFirst().getMetadata().getNamespace()).isEqualTo("default");
  }

  @Test
  void everyBrokerFieldIsRead() throws Exception {
    PubSubBrokerSpec spec =
        read(broker(
                "{port: 0xfff0, portCount: 16.0, interfaces: [eth*], dataPath: Socket, image: i, nodeSelector: {a: b}, tolerations: [{operator: Exists, tolerationSeconds: 5}], priorityClassName: p, resources: {limits: {cpu: 2, memory: 1Gi}}, access: {sources: [10.1.2.3/8]}, limits: {topics: 010, subscriptions: null}}"))
            .broker()
            .getSpec();
    assertThat(spec.port()).isEqualTo(65520);
    assertThat(spec.portCount()).isEqualTo(16);
    assertThat(spec.dataPath()).isEqualTo(DataPath.SOCKET);
    assertThat(spec.resources().limits()).containsEntry("cpu", new Quantity("2"));
    assertThat(spec.access().sources()).containsExactly("10.1.2.3/8");
    assertThat(spec.limits()).isEqualTo(new Limits(8, 1024, 262144, 12288));
  }

  @ParameterizedTest
  @ValueSource(strings = {"UTF-8", "UTF-16LE", "UTF-16BE", "UTF-32LE", "UTF-32BE"})
  void encodingAndLineEndsChangeNothing(Charset charset) throws Exception {
    Manifests clean = read(CLEAN);
    assertThat(clean.topics().getFirst().topicName()).isEqualTo("märkte/📈");
    assertThat(read(CLEAN.getBytes(charset))).isEqualTo(clean);
    assertThat(read(("\uFEFF" + CLEAN.replace("\n", "\r\n")).getBytes(charset))).isEqualTo(clean);
  }

  @Test
  void commentsEmptyDocumentsAndForeignKindsAreSkipped() throws Exception {
    assertThat(
            read(
                "---\n# "
                    + "📈x".repeat(3000)
                    + "\n---\napiVersion: v1\nkind: Namespace\nanything: 1\n---\n"
                    + CLEAN
                    + "---\n"))
        .isEqualTo(read(CLEAN));
  }

  @Test
  void kubectlOutputAndMergeKeysAreRead() throws Exception {
    assertThat(
            read(
                """
        apiVersion: v1
        kind: List
        metadata: {resourceVersion: ""}
        items:
        - &first
          apiVersion: kerncast.io/v1alpha1
          kind: Topic
          metadata:
            name: one
            generation: 7
            creationTimestamp: null
            managedFields: [{manager: kubectl, fieldsV1: {f:spec: {}}}]
          spec: {broker: default}
          status: {subscribers: 2}
        - <<: *first
          metadata: {name: two}
        - {apiVersion: kerncast.io/v1alpha1, kind: BrokerNode, metadata: {name: default.n}}
        """))
        .isEqualTo(read(topic("") + "---\n" + topic("").replace("one", "two")));
  }

  @ParameterizedTest
  @ValueSource(strings = {"List", "list"})
  void kubectlsJsonIsReadAndSoIsAnEmptyList(String kind) throws Exception {
    String json =
        """
        {
            "apiVersion": "v1",
            "items": [
                {
                    "apiVersion": "kerncast.io/v1alpha1",
                    "kind": "Topic",
                    "metadata": {"name": "one"},
                    "spec": {"name": "a\\u003cb\\ud83d\\udcc8"}
                }
            ],
            "kind": "%s"
        }
        """
            .formatted(kind);
    assertThat(read(json + "---\napiVersion: v1\nitems: []\nkind: List\n"))
        .isEqualTo(read(topic("{name: a<b📈}")));
  }

  static Stream<Arguments> faults() {
    return Stream.of(
        arguments("# nothing yet\n", "1: the file is empty"),
        arguments("apiVersion: v1\nkind: Pod\n", "1: found no PubSubBroker"),
        arguments("hello", "1: expected fields"),
        arguments("a: b\n\tc: d\n", "2: not valid YAML"),
        arguments("a: b\nc: \u0001\n", "2: not valid YAML: the character U+0001"),
        arguments("a: \"\\UFFFFFFFF\"", "1: not valid YAML"),
        arguments(
            "[".repeat(100_000), "1: with its aliases expanded, the file has more than 64 levels"),
        arguments(
            "a: &a " + "[".repeat(40) + "]".repeat(40) + "\nb: " + "[".repeat(40) + "*a",
            "2: with its aliases expanded, the file has more than 64 levels"),
        arguments(
            "a: &a " + "x".repeat(10_000) + "\nb: [" + "{*a : 1},".repeat(2000) + "]",
            "2: with its aliases expanded, the file has more than 16000000 characters"),
        arguments(
            "\n[" + "a,".repeat(1_000_000) + "]",
            "2: with its aliases expanded, the file has more than 1000000 keys and values"),
        arguments("a: b\nc: *d\n", "2: not valid YAML: found undefined alias d"),
        arguments(
            topic("").replace("kind", "Kind"),
            "1: the field kind is missing among \"apiVersion, Kind, metadata, spec\""),
        arguments(
            topic("") + "---\napiVersion: v1\nkind: List\nitmes: []\n",
            "8: unknown field \"itmes\""),
        arguments("a: &a [*a]", "1: with its aliases expanded"),
        arguments("kind: Topic\n", "1: the field apiVersion is missing"),
        arguments(
            topic("").replace("v1alpha1", "v1"),
            "1: apiVersion: a Topic needs kerncast.io/v1alpha1"),
        arguments(topic("").replace("Topic", "Topics"), "2: kind: \"Topics\" is not one of"),
        arguments(
            topic("").replace("one", "One"), "3: metadata.name: \"One\" is not a Kubernetes name"),
        arguments(topic("").replace("one", "x".repeat(129)), "3: metadata.name: is over 128 bytes"),
        arguments(topic("").replace("name:", "nmae:"), "3: unknown field \"metadata.nmae\""),
        arguments(topic("") + topic(""), "5: apiVersion: the field is given twice"),
        arguments(topic("") + "---\n" + topic(""), "6: Topic default/one is already defined at"),
        arguments(topic("{broker: other}"), "1: Topic default/one is for the broker \"other\""),
        arguments(topic("{name: off}"), "4: spec.name: \"off\" is not read as a string"),
        arguments(topic("{name: a/#}"), "4: spec.name: \"a/#\": the topic holds + or #"),
        arguments(topic("{name: \"a\\e[2J\\n\"}"), "4: spec.name: \"a?[2J?\""),
        arguments(
            broker("") + "---\n" + broker("").replace("default", "b"),
            "6: an agent runs one PubSubBroker"),
        arguments(broker("").replace("default", "a.b"), "3: metadata.name: a broker's name"),
        arguments(broker("\n  limits:\n    topcs: 1"), "6: unknown field \"spec.limits.topcs\""),
        arguments(
            broker("{port: '5000'}"), "4: spec.port: expected a whole number, not the string"),
        arguments(broker("{port: 1.5}"), "4: spec.port: expected a whole number"),
        arguments(broker("{port: 18446744073709551617}"), "4: spec.port: must be from 1 to 65535"),
        arguments(broker("{port: 65535, portCount: 2}"), "4: spec.portCount: the last port"),
        arguments(broker("{dataPath: xdp}"), "4: spec.dataPath: \"xdp\" is not one of Auto"),
        arguments(broker("{interfaces: eth0}"), "4: spec.interfaces: expected a list"),
        arguments(broker("{interfaces: [null]}"), "4: spec.interfaces[0]: expected a string"),
        arguments(
            broker("{resources: {limits: {memory: 1GB}}}"),
            "4: spec.resources.limits.memory: \"1GB\" does not match"),
        arguments(
            broker("{access: {sources: [10.0.0.0/33]}}"),
            "4: spec.access.sources[0]: \"10.0.0.0/33\""),
        arguments(
            broker("{access: {sources: [" + "10.0.0.0/8,".repeat(257) + "]}}"),
            "4: spec.access.sources: has 257 items; at most 256"),
        arguments(subscriber(""), "1: the field spec is missing"),
        arguments(
            subscriber("{topic: a, service: {name: b, port: 1}}"),
            "4: spec.service: the files hold no Service default/b"),
        arguments(
            subscriber("{topic: a, address: '10.0.0.1:1', service: {name: b, port: 1}}"),
            "4: spec: give exactly one"),
        arguments(
            QUEUE.replace("port: jobs", "port: 81"),
            "4: spec.service.port: Service default/work has no port \"81\""),
        arguments(
            QUEUE.replace("name: work}}", "name: other}}"),
            "4: spec.service: the files hold no EndpointSlice"),
        arguments(
            QUEUE.replace("9000, protocol: UDP", "9000"),
            "4: spec.service.port: no EndpointSlice of default/work has a port"),
        arguments(QUEUE.replace("9000", "90000"), "15: ports[0].port: must be from 1 to 65535"),
        arguments(
            QUEUE.replace("[10.0.0.1]", "[worker]"), "17: endpoints[0].addresses[0]: \"worker\""),
        arguments(
            QUEUE.replace("[10.0.0.1]", "[10.0.0.1, 10.0.0.9]"),
            "17: endpoints[0]: an endpoint has one address"),
        arguments(
            QUEUE.replace("conditions", "condition"),
            "18: unknown field \"endpoints[1].condition\""),
        arguments(
            subscriber("{topic: a/#/b, address: '10.0.0.1:1'}"),
            "4: spec.topic: \"a/#/b\": # must be the whole last level"),
        arguments(
            subscriber("{topic: '@0', address: '10.0.0.1:1'}"),
            "4: spec.topic: \"@0\": a channel is"),
        arguments(
            subscriber("{topic: a, address: '10.0.0.1:1', format: raw}"),
            "4: spec.format: \"raw\" is not one of Framed, Raw"),
        arguments(topic("{name: $kerncast/a}"), "4: spec.name: \"$kerncast/a\": names under"),
        arguments(topic("{channel: 65536}"), "4: spec.channel: must be from 1 to 65535"),
        arguments(topic("{allowPublish: [10.0.0.1]}"), "4: spec.allowPublish[0]: \"10.0.0.1\""),
        arguments(topic("{allowSubscribe: [any]}"), "4: spec.allowSubscribe[0]: \"any\""),
        arguments(
            broker("{access: {destinations: [any]}}"), "4: spec.access.destinations[0]: \"any\""),
        arguments(
            topic("{rateLimit: {burst: 1}}"),
            "4: spec.rateLimit: the field messagesPerSecond is missing"),
        arguments(
            topic("").replace("one", "one, creationTimestamp: today"),
            "3: metadata.creationTimestamp: expected a time"),
        arguments(
            subscriber("{topic: a, pods: {selector: {}, port: 1}}"),
            "4: spec.pods: this target needs Kubernetes"),
        arguments(
            broker("{access: {namespaces: {matchLabels: {a: b}}}}"),
            "4: spec.access.namespaces: a standalone agent knows no"),
        arguments(broker("{edge: {}}"), "4: spec.edge: only the operator starts edges"),
        arguments(broker("{privileged: 0}"), "4: spec.privileged: expected true or false"),
        arguments(subscriber("{topic: a}"), "4: spec: give exactly one of address and service"),
        arguments(
            subscriber("{topic: a, address: '10.1:9'}"),
            "4: spec.address: \"10.1:9\": expected an IP address"),
        arguments(
            subscriber("{topic: a, address: 'a:0'}"), "4: spec.address: \"a:0\": the port must"),
        arguments(
            subscriber("{topic: a, address: 'a:9', senders: [a]}"),
            "4: spec.senders[0]: \"a\": expected an address"),
        arguments(
            broker("{multicast: {groups: [224.0.0.0/3]}}"),
            "4: spec.multicast.groups[0]: \"224.0.0.0/3\": multicast groups lie"),
        arguments(
            broker("{multicast: {groups: []}}"),
            "4: spec.multicast.groups: has 0 items; at least 1"),
        arguments(
            broker("{access: {mirrorPorts: [65536]}}"),
            "4: spec.access.mirrorPorts: a port is a number"),
        arguments(
            broker("{access: {mirrorPorts: [4294967297]}}"),
            "4: spec.access.mirrorPorts[0]: must be from"),
        arguments(
            topic("{port: 1, group: 10.0.0.1}"),
            "4: spec.group: \"10.0.0.1\": a group is a multicast"),
        arguments(topic("{mirror: true}"), "4: spec: group and mirror need a port"),
        arguments(topic("{port: 1, mirror: true, group: 239.1.1.1}"), "4: spec: give at most one"),
        arguments(topic("{dscp: 64}"), "4: spec.dscp: dscp is Keep or"),
        arguments(topic("{dscp: keep}"), "4: spec.dscp: dscp is Keep or"));
  }

  @ParameterizedTest(name = "{1}")
  @MethodSource("faults")
  void aFaultIsNamedWithItsLine(String manifest, String message) {
    assertThatThrownBy(() -> read(manifest))
        .isInstanceOf(ManifestException.class)
        .hasMessageStartingWith(folder.resolve("m.yaml") + ":" + message);
  }

  @Test
  void unreadableFilesAreNamed() {
    assertThatThrownBy(() -> Manifests.read(List.of(folder.resolve("absent"))))
        .hasMessageEndingWith("absent: no such file");
    assertThatThrownBy(() -> read(topic("{name: märkte}").getBytes(ISO_8859_1)))
        .hasMessageContaining("m.yaml:4: this is not UTF-8");
    assertThatThrownBy(() -> read(new byte[ManifestText.MAX_BYTES + 1]))
        .hasMessageContaining("larger than 4 MiB");
  }

  @Test
  @Timeout(10)
  void anAliasBombIsRefused() {
    String bomb =
        "l0: &l0 [x]\n"
            + IntStream.range(1, 30)
                .mapToObj(
                    i -> "l%d: &l%d [%s]\n".formatted(i, i, ("*l" + (i - 1) + ", ").repeat(9)))
                .collect(Collectors.joining());
    assertThatThrownBy(() -> read(bomb)).hasMessageContaining("with its aliases expanded");
  }

  @Test
  void theSchemasUseNothingThatIsLeftUnchecked() {
    List<String> rules = new ArrayList<>();
    for (Class<? extends HasMetadata> kind :
        List.of(PubSubBroker.class, Topic.class, Subscriber.class)) {
      survey(kind.getSimpleName(), CrdSchema.of(kind).keywords(), rules);
    }
    assertThat(rules)
        .containsExactlyInAnyOrder(
            "PubSubBroker",
            "PubSubBroker",
            "PubSubBroker.spec",
            "PubSubBroker.spec.edge",
            "PubSubBroker.spec.access.sources",
            "Topic",
            "Topic.spec.name",
            "Topic.spec.name",
            "Topic.spec.allowPublish",
            "Topic.spec",
            "Topic.spec",
            "Topic.spec",
            "Topic.spec.group",
            "Topic.spec.upstreams",
            "Topic.spec.dscp",
            "Subscriber.spec.senders",
            "PubSubBroker.spec.access.mirrorPorts",
            "PubSubBroker.spec.multicast.groups",
            "PubSubBroker.spec.multicast.groups",
            "Topic.spec.allowSubscribe",
            "PubSubBroker.spec.access.destinations",
            "PubSubBroker.spec.access.namespaces.matchExpressions[]",
            "Subscriber.spec",
            "Subscriber.spec.service.port",
            "Subscriber.spec.pods.port",
            "Subscriber.spec.pods.selector.matchExpressions[]",
            "Subscriber.spec.topic",
            "Subscriber.spec.address");
  }

  private static void survey(String path, JsonNode schema, List<String> rules) {
    assertThat(schema.propertyStream().map(Map.Entry::getKey))
        .as(path)
        .isSubsetOf(
            "description",
            "default",
            "type",
            "properties",
            "additionalProperties",
            "required",
            "items",
            "minItems",
            "maxItems",
            "minimum",
            "maximum",
            "minLength",
            "maxLength",
            "pattern",
            "enum",
            "anyOf",
            "x-kubernetes-int-or-string",
            "x-kubernetes-validations");
    schema.path("x-kubernetes-validations").forEach(_ -> rules.add(path));
    schema
        .path("properties")
        .forEachEntry(
            (name, property) -> {
              if (!name.equals("status")) {
                survey(path + "." + name, property, rules);
              }
            });
    Stream.of("items", "additionalProperties")
        .filter(schema::has)
        .forEach(inner -> survey(path + "[]", schema.get(inner), rules));
  }

  private Manifests read(String text) throws IOException, ManifestException {
    return read(text.getBytes(UTF_8));
  }

  private Manifests read(byte[] bytes) throws IOException, ManifestException {
    return Manifests.read(List.of(Files.write(folder.resolve("m.yaml"), bytes)));
  }

  private static String broker(String spec) {
    return manifest("PubSubBroker", "default", spec);
  }

  private static String topic(String spec) {
    return manifest("Topic", "one", spec);
  }

  private static String subscriber(String spec) {
    return manifest("Subscriber", "one", spec);
  }

  private static String manifest(String kind, String name, String spec) {
    return "apiVersion: kerncast.io/v1alpha1\nkind: %s\nmetadata: {name: %s}\nspec: %s\n"
        .formatted(kind, name, spec);
  }
}
