package io.kerncast.e2e.cluster;

import static io.kerncast.e2e.cluster.Installation.manifest;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import io.kerncast.client.wire.TopicFilter;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** What the CRDs alone make a real API server accept, refuse and explain. */
@Tag(SecondClusterSuite.TAG)
class OperatorSchemaTest {
  @RegisterExtension static final Installation installation = new Installation();

  @BeforeAll
  static void installCrds() {
    installation.kubectl("apply", "-f", "crds/").run();
    installation.kubectl("wait", "--for=condition=Established", "-f", "crds/").run();
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      quoteCharacter = '`',
      textBlock =
          """
      PubSubBroker | {port: 0}                                 | spec.port
      PubSubBroker | {portCount: 17}                           | spec.portCount
      PubSubBroker | {port: 65535, portCount: 2}               | the last port
      PubSubBroker | {dataPath: xdp}                           | Unsupported value
      PubSubBroker | {limits: {topics: 65537}}                 | spec.limits.topics
      PubSubBroker | {access: {sources: ['::/0', 10.0.0.0/33]}} | "10.0.0.0/33" is not a CIDR
      PubSubBroker | {access: {sources: [010.0.0.0/8]}}        | is not a CIDR
      PubSubBroker | {resources: {limits: {memory: 1GB}}}      | spec.resources.limits.memory
      PubSubBroker | {prot: 5000}                              | unknown field "spec.prot"
      Topic        | {name: ''}                                | a topic name is
      Topic        | {name: a b}                               | a topic name is
      Topic        | {name: "a\\u0085"}                        | a topic name is
      Topic        | {name: a+}                                | a topic name is
      Topic        | {name: '@1'}                              | a topic name is
      Topic        | {broker: a.b}                             | spec.broker
      Subscriber   | null                                      | spec: Required
      Subscriber   | {topic: a}                                | exactly one of
      Subscriber   | {topic: a, address: '10.0.0.1:1', pods: {selector: {}, port: 1}} | exactly one of
      Subscriber   | {topic: a, service: {name: a, port: 0}}   | a port is a number
      Subscriber   | {topic: a, service: {name: a.b, port: 1}} | spec.service.name
      Subscriber   | {topic: a, pods: {port: feed}}            | spec.pods.selector: Required
      PubSubBroker | {access: {namespaces: {matchExpressions: [{key: a, operator: In}]}}} | need values
      Subscriber   | {topic: a, address: '10.0.0.1:1', delivery: Any} | Unsupported value
      Topic        | {name: $kerncast/a}                       | are reserved
      Topic        | {channel: 0}                              | spec.channel
      Topic        | {allowPublish: [10.0.0.1]}                | "10.0.0.1" is not a CIDR
      Topic        | {rateLimit: {burst: 1}}                   | messagesPerSecond: Required
      PubSubBroker | {access: {destinations: [any]}}           | "any" is not a CIDR
      PubSubBroker | {multicast: {}}                           | spec.multicast.groups: Required
      PubSubBroker | {multicast: {groups: [192.0.0.0/2]}}      | multicast groups lie within
      PubSubBroker | {access: {mirrorPorts: [0]}}              | a port is a number
      Topic        | {port: 1, group: 10.0.0.1}                | a group is a multicast address
      Topic        | {group: 239.1.1.1}                        | need a port
      Topic        | {port: 1, group: 239.1.1.1, mirror: true} | at most one of group and mirror
      Topic        | {dscp: 64}                                | dscp is Keep or
      Topic        | {dscp: keep}                              | dscp is Keep or
      Subscriber   | {topic: a, address: 'a:1', sampleOneIn: 0} | spec.sampleOneIn
      PubSubBroker | {edge: {requireTls: true}}                | needs a tlsSecret
      PubSubBroker | {edge: {storage: {size: 1GB}}}            | spec.edge.storage.size
      """)
  void aBadValueIsRefusedByName(String kind, String spec, String cause) {
    assertThat(refusalOf(kind, "a", spec)).contains(cause);
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "a b:1",
        "example.org",
        "example.org:65536",
        "0x7f000001:1",
        "10.0.0.1",
        "10.1:1",
        "10.0.0.1:0",
        "10.0.0.1:65536",
        "fd00::1:1",
        "[10.0.0.1]:1",
        "[fe80::1%eth0]:1",
        "[::ffff:10.0.0.1]:1",
        "[:::]:1"
      })
  void anAddressMustBeALiteralOrANameWithAPort(String address) {
    assertThat(refusalOf("Subscriber", "a", "{topic: a, address: '" + address + "'}"))
        .contains("an address is IP:port");
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      quoteCharacter = '`',
      textBlock =
          """
      PubSubBroker | {multicast: {groups: [224.0.0.0/4, 'ff02::fb/128'], scope: Cluster}, access: {mirrorPorts: [1707]}}
      Topic        | {port: 1, group: 'ff15::1', dscp: Keep, upstreams: [10.9.0.1/32]}
      Topic        | {port: 1, mirror: true, dscp: 46}
      Subscriber   | {topic: a, address: 'collector.example.org:2055', source: Sender, delivery: BySender, senders: [10.1.0.0/16], sampleOneIn: 10}
      PubSubBroker | {port: 65520, portCount: 16, access: {sources: [10.1.2.3/8, 'fd00::/8']}}
      PubSubBroker | {resources: {limits: {cpu: 2, memory: 1.5Gi}}, tolerations: [{operator: Exists}]}
      PubSubBroker | {edge: {}}
      Topic        | {name: märkte/a@b}
      Topic        | {port: 1, channel: 65535, rateLimit: {messagesPerSecond: 10000000}}
      Subscriber   | {topic: a, address: '10.0.0.1:65535'}
      Subscriber   | {topic: a, address: '[FD00::]:1'}
      """)
  void aValueAtTheEdgeIsAccepted(String kind, String spec) {
    assertThat(dryRun(kind, "a", spec).run()).contains("created");
  }

  @Test
  void theServerTakesJustTheFiltersThatTheWireDoes() {
    List<String> filters =
        new ArrayList<>(
            List.of(
                "",
                "@0",
                "@01",
                "@65535",
                "@65536",
                "@100000",
                "@1/+",
                "a b",
                "$kerncast/#",
                "ä".repeat(64),
                "ä".repeat(64) + "a"));
    List<String> shorter = List.of("");
    for (int length = 1; length <= 3; length++) {
      shorter =
          shorter.stream()
              .flatMap(start -> Stream.of("1", "/", "+", "#", "@").map(start::concat))
              .toList();
      filters.addAll(shorter);
    }
    String manifests =
        IntStream.range(0, filters.size())
            .mapToObj(
                i ->
                    manifest(
                        "Subscriber",
                        "s" + i,
                        "{address: '10.0.0.1:1', topic: '" + filters.get(i) + "'}"))
            .collect(Collectors.joining("---\n"));
    String created =
        installation
            .kubectl("create", "--dry-run=server", "-o=name", "-f-")
            .reading(manifests)
            .attempt()
            .out();
    assertThat(
            created.lines().map(name -> filters.get(Integer.parseInt(name.replaceAll("\\D", "")))))
        .containsExactlyElementsOf(
            filters.stream().filter(filter -> TopicFilter.problem(filter).isEmpty()).toList());
  }

  @Test
  void namesAreMeasuredInBytes() {
    assertThat(dryRun("Topic", "a", "{name: " + "ä".repeat(64) + "}").run()).contains("created");
    assertThat(refusalOf("Topic", "a", "{name: " + "ä".repeat(64) + "a}")).contains("128 bytes");
    assertThat(refusalOf("Topic", "a".repeat(129), "null")).contains("set spec.name");
    assertThat(refusalOf("PubSubBroker", "a".repeat(64), "null")).contains("63 characters");
    assertThat(refusalOf("PubSubBroker", "a.b", "null")).contains("no dot");
    assertThat(refusalOf("PubSubBroker", "a".repeat(39), "{edge: {}}")).contains("38 characters");
  }

  @Test
  void aTopicWithoutASpecIsSelectedByTheDefaultBroker() {
    installation
        .kubectl("apply", "-f-")
        .reading(
            manifest("Topic", "bare", "null") + "---\n" + manifest("Topic", "far", "{broker: b}"))
        .run();
    List<String> table =
        installation
            .kubectl("get", "ktopic", "--field-selector=spec.broker=default")
            .run()
            .lines()
            .toList();
    assertThat(table).hasSize(2);
    assertThat(table.getFirst()).matches("NAME +TOPIC +BROKER +SUBSCRIBERS +PATH +READY +AGE");
    assertThat(table.getLast()).matches("bare +default .*");
  }

  @Test
  void fieldsAreExplained() {
    await()
        .atMost(Duration.ofMinutes(1))
        .untilAsserted(
            () ->
                assertThat(installation.kubectl("explain", "psb.spec.dataPath").attempt().out())
                    .contains("The earliest hook to use"));
  }

  private static String refusalOf(String kind, String name, String spec) {
    Command.Result result = dryRun(kind, name, spec).attempt();
    assertThat(result.status()).as(result.out()).isNotZero();
    return result.err();
  }

  private static Command dryRun(String kind, String name, String spec) {
    return installation
        .kubectl("create", "--dry-run=server", "-f-")
        .reading(manifest(kind, name, spec));
  }
}
