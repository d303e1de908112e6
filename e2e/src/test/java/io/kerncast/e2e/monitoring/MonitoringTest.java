package io.kerncast.e2e.monitoring;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.dataformat.yaml.YAMLMapper;
import io.kerncast.e2e.fixtures.CommandFixture;
import io.kerncast.e2e.fixtures.LanHost;
import io.kerncast.lab.ChildProcess;
import io.kerncast.lab.Host;
import io.kerncast.lab.Yaml;
import io.kerncast.lab.mqtt.Edge;
import java.io.IOException;
import java.net.InetAddress;
import java.net.Socket;
import java.net.URLEncoder;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.regex.MatchResult;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

/**
 * Checks the chart's alerts, dashboard and PodMonitor, against a real Prometheus and real metrics.
 */
class MonitoringTest extends CommandFixture {
  private static final Path ALERTS = Path.of("charts/kerncast/monitoring/alerts.yaml");
  private static final Path DASHBOARD = Path.of("charts/kerncast/monitoring/dashboard.json");
  private static final Path ALERT_CASES =
      Path.of("e2e/src/test/resources/io/kerncast/e2e/monitoring/alerts-test.yaml");
  private static final int PROMETHEUS_PORT = 9090;

  private final ObjectMapper yaml = new YAMLMapper();
  private final ObjectMapper json = new ObjectMapper();

  private String folderOf(String... script) {
    return lab.thisMachine().run(script).lines().toList().getLast();
  }

  private String program(String name) {
    return folderOf(".ci/unpack", "prometheus", "prometheus") + "/usr/bin/" + name;
  }

  @Test
  void everyAlertFiresWhenItShouldAndOnlyThen() throws IOException {
    node.host().run(program("promtool"), "test", "rules", ALERT_CASES.toAbsolutePath().toString());
    List<String> alerts = yaml.readTree(ALERTS.toFile()).findValuesAsText("alert");
    assertThat(yaml.readTree(ALERT_CASES.toFile()).findValuesAsText("alertname"))
        .containsExactlyElementsOf(alerts);
    assertThat(Files.readString(Path.of("docs/monitoring.md"))).contains(alerts);
  }

  @Test
  void theChartWrapsTheSameRulesAndDashboardAndOnlyWhenAsked() throws IOException {
    assertThat(render().keySet()).doesNotContain("PodMonitor", "PrometheusRule", "ConfigMap");
    Map<String, JsonNode> objects =
        render(
            "--set=monitoring.podMonitor=true,monitoring.alerts=true,monitoring.dashboard=true,monitoring.labels.release=mine");
    assertThat(objects.get("PrometheusRule").get("spec")).isEqualTo(yaml.readTree(ALERTS.toFile()));
    assertThat(objects.get("ConfigMap").at("/data/kerncast.json").asText())
        .isEqualTo(Files.readString(DASHBOARD));
    JsonNode monitor = objects.get("PodMonitor");
    assertThat(monitor.at("/metadata/labels/release").asText()).isEqualTo("mine");
    JsonNode operator = objects.get("Deployment").at("/spec/template");
    assertThat(operator.at("/metadata/labels").properties())
        .containsAll(monitor.at("/spec/selector/matchLabels").properties());
    JsonNode component = monitor.at("/spec/selector/matchExpressions/0");
    assertThat(component.get("values"))
        .contains(operator.at("/metadata/labels").get(component.get("key").asText()));
    assertThat(monitor.at("/spec/podMetricsEndpoints/0/port"))
        .isEqualTo(operator.at("/spec/containers/0/ports/0/name"));
  }

  private Map<String, JsonNode> render(String... options) throws IOException {
    List<String> command =
        new ArrayList<>(
            List.of(
                folderOf(".ci/go-tools", "helm") + "/helm",
                "template",
                "kerncast",
                "charts/kerncast"));
    command.addAll(List.of(options));
    List<JsonNode> objects =
        yaml.readerFor(JsonNode.class)
            .<JsonNode>readValues(node.host().start(command).awaitSuccess())
            .readAll();
    return objects.stream()
        .filter(each -> each.has("kind"))
        .collect(
            Collectors.toMap(each -> each.get("kind").asText(), each -> each, (first, _) -> first));
  }

  @Test
  void everyQueryFindsItsSeriesInAPrometheusThatScrapesAnAgentAndAnEdge() throws IOException {
    LanHost host = newHost();
    Edge edge = Edge.launch(node.host(), List.of(), "127.0.0.1", 1883);
    startAgent("", Yaml.topic("unwanted", ""));
    edge.awaitReady();
    client(host).subscribe("a\"b\\");
    keepSending(client(host), "PUBLISH a\"b\\ m", "PUBLISH unwanted m");
    ChildProcess prometheus = startPrometheus();

    JsonNode dashboard = json.readTree(DASHBOARD.toFile());
    for (JsonNode target : dashboard.findParents("expr")) {
      String query =
          target
              .get("expr")
              .asText()
              .replace("$__rate_interval", "1m")
              .replaceAll("\\$(agent|edge)", ".*");
      List<String> legend = all("\\{\\{(\\w+)}}", target.get("legendFormat").asText());
      eventually(
          () ->
              assertThat(query(query))
                  .as(query + prometheus.output())
                  .isNotEmpty()
                  .allMatch(series -> legend.stream().allMatch(series.get("metric")::has)));
    }
    List<String> selectors =
        new ArrayList<>(all("label_values\\((\\w+), instance\\)", dashboard.toString()));
    for (String rule : yaml.readTree(ALERTS.toFile()).findValuesAsText("expr")) {
      List<String> metrics = all("(kerncast_\\w+)", rule);
      selectors.addAll(metrics);
      all("reason=~\"([^\"]+)\"", rule).stream()
          .flatMap(reasons -> Stream.of(reasons.split("\\|")))
          .forEach(reason -> selectors.add(metrics.getFirst() + "{reason=\"" + reason + "\"}"));
    }
    assertThat(selectors)
        .hasSizeGreaterThan(30)
        .allSatisfy(each -> assertThat(query(each)).as(each).isNotEmpty());
    assertThat(query("kerncast_topic_subscribers == 1").findValuesAsText("topic"))
        .containsExactly("a\"b\\");

    String manual = Files.readString(Path.of("docs/monitoring.md"));
    JsonNode exported = query("{job=\"kerncast-agent\", __name__=~\"kerncast_.*\"}");
    assertThat(manual).contains(exported.findValuesAsText("__name__"));
    assertThat(manual)
        .contains(
            exported.findValuesAsText("reason").stream().map(each -> "`" + each + "`").toList());
  }

  private ChildProcess startPrometheus() {
    Path settings =
        lab.file(
            """
            global: {scrape_interval: 1s}
            scrape_configs:
              - {job_name: kerncast-agent, metrics_path: /q/metrics, static_configs: [{targets: ["127.0.0.1:49152"]}]}
              - {job_name: kerncast-edge, metrics_path: /q/metrics, static_configs: [{targets: ["127.0.0.1:1884"]}]}
            """);
    return node.host()
        .start(
            program("prometheus"),
            "--config.file=" + settings,
            "--storage.tsdb.path=" + Edge.folder(lab),
            "--web.listen-address=127.0.0.1:" + PROMETHEUS_PORT)
        .awaitOutput("Server is ready");
  }

  private static List<String> all(String pattern, String text) {
    return Pattern.compile(pattern)
        .matcher(text)
        .results()
        .map((MatchResult each) -> each.group(1))
        .toList();
  }

  private JsonNode query(String promQl) {
    Host host = node.host();
    return host.call(
        () -> {
          try (Socket socket = new Socket(InetAddress.getLoopbackAddress(), PROMETHEUS_PORT)) {
            String path = "/api/v1/query?query=" + URLEncoder.encode(promQl, UTF_8);
            socket.getOutputStream().write(("GET " + path + " HTTP/1.0\r\n\r\n").getBytes(UTF_8));
            String answer = new String(socket.getInputStream().readAllBytes(), UTF_8);
            assertThat(answer).as(promQl).startsWith("HTTP/1.0 200");
            return json.readTree(answer.substring(answer.indexOf("\r\n\r\n"))).at("/data/result");
          }
        });
  }
}
