package io.kerncast.e2e.virtio;

import io.kerncast.lab.Agent;
import io.kerncast.lab.Counters;
import io.kerncast.lab.Lab;
import io.kerncast.lab.Yaml;
import java.util.Map;
import java.util.regex.Pattern;
import java.util.stream.Collectors;

/** A standalone agent of the built product, inside a guest. */
final class GuestAgent {
  private static final Pattern SERIES = Pattern.compile("(?m)^(kerncast_\\S+) (\\S+)$");
  private static final Pattern HOOK =
      Pattern.compile("kerncast_interface_hook\\{hook=\"(\\w+)\",interface=\"([^\"]+)\"}");

  private final Guest guest;
  private String manifest = Yaml.broker("");

  /** Starts one with default settings, without waiting. */
  GuestAgent(Guest guest) {
    this.guest = guest;
    writeManifest();
    guest.run("mount -t bpf bpf /sys/fs/bpf");
    start();
  }

  void start() {
    guest.run(
        """
        : >/run/agent.log
        KERNCAST_JAVA_OPTS=%s %s agent -f /run/broker.yaml >/run/agent.log 2>&1 &
        agent=$!"""
            .formatted(Guest.quote(Guest.JAVA_OPTIONS), Guest.quote(Lab.kerncast())));
  }

  /** Its programs stay attached. */
  void kill() {
    guest.run("kill -KILL $agent; wait $agent; true");
  }

  void awaitReady() {
    awaitInGuest("grep -q 'serves UDP port' /run/agent.log");
    awaitInGuest(get("/q/health/ready") + " | grep -q '^HTTP/1.0 200'");
  }

  /** Reloads the manifest, unless it is in effect. The spec is as for {@link Yaml#broker}. */
  void configure(String spec, String... documents) {
    String wanted = Yaml.broker(spec) + String.join("", documents);
    if (!wanted.equals(manifest)) {
      manifest = wanted;
      String countReloads = "$(grep -c 'manifests are in effect' /run/agent.log)";
      guest.run("reloads=" + countReloads + "; true");
      writeManifest();
      awaitInGuest("[ " + countReloads + " -gt $reloads ]");
    }
  }

  private void writeManifest() {
    guest.run(
        "printf %s " + Guest.quote(manifest) + " >/run/next.yaml && mv /run/{next,broker}.yaml");
  }

  /** Waits for a shell condition, and fails with the log if the agent ends or takes too long. */
  private void awaitInGuest(String condition) {
    guest.run(
        """
        (end=$((SECONDS + %d))
        until %s; do
          kill -0 $agent && ((SECONDS < end)) || { cat /run/agent.log; exit 1; }
          sleep 1
        done)"""
            .formatted(Guest.TIMEOUT.toSeconds() - 30, condition));
  }

  String log() {
    return guest.run("cat /run/agent.log");
  }

  /** All of its series, the gauges too. */
  Counters metrics() {
    return new Counters(
        SERIES
            .matcher(guest.run(get("/q/metrics") + " | grep -a ^kerncast_"))
            .results()
            .collect(
                Collectors.toMap(
                    each -> each.group(1), each -> (long) Double.parseDouble(each.group(2)))));
  }

  /** The hook of each served device, such as {@code xdp}. */
  Map<String, String> hooks() {
    return metrics().series().keySet().stream()
        .flatMap(series -> HOOK.matcher(series).results())
        .collect(Collectors.toMap(each -> each.group(2), each -> each.group(1)));
  }

  private static String get(String path) {
    return "{ printf 'GET %s HTTP/1.0\\r\\nHost: localhost\\r\\n\\r\\n' >&0; cat; } <>/dev/tcp/127.0.0.1/%d"
        .formatted(path, Agent.DEFAULT_PORT);
  }
}
