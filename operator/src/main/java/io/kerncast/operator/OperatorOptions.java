package io.kerncast.operator;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import io.kerncast.crds.Kerncast;
import io.kerncast.operator.agents.AgentSettings;
import io.quarkus.runtime.configuration.DurationConverter;
import java.net.InetSocketAddress;
import java.net.URI;
import java.net.URISyntaxException;
import java.time.Duration;
import java.util.List;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.ITypeConverter;
import picocli.CommandLine.Option;
import picocli.CommandLine.TypeConversionException;

/** The command line of {@code kerncast operator}. */
@Command(
    name = "kerncast operator",
    sortOptions = false,
    showDefaultValues = true,
    description =
        "Runs each PubSubBroker's agents as a DaemonSet, and keeps the status of PubSubBrokers, Topics and Subscribers. The cluster is the pod's own, or else the current context of KUBECONFIG.")
final class OperatorOptions {
  private static final String VERSION =
      requireNonNullElse(Kerncast.class.getPackage().getImplementationVersion(), "latest");

  @Option(
      names = "--namespace",
      paramLabel = "NAME",
      description =
          "Where agents run and the leader's lease is kept. Default: the pod's or the context's namespace.")
  private @Nullable String namespace;

  @Option(
      names = "--agent-image",
      paramLabel = "IMAGE",
      description = "The image for brokers that name none.")
  private String image = "kerncast:" + VERSION;

  @Option(
      names = "--agent-pull-policy",
      paramLabel = "POLICY",
      description = "Always, IfNotPresent or Never.")
  private PullPolicy pullPolicy = PullPolicy.IfNotPresent;

  @Option(
      names = "--agent-pull-secret",
      paramLabel = "NAME",
      description = "An image pull secret for the agents. May be repeated.")
  private @Nullable List<String> pullSecrets;

  @Option(
      names = "--agent-service-account",
      paramLabel = "NAME",
      description = "The agents' service account.")
  private String serviceAccount = "kerncast-agent";

  @Option(
      names = "--udp-topic-retention",
      paramLabel = "DURATION",
      converter = Retention.class,
      defaultValue = "10m",
      description = "How long the Topic made for a name used over UDP stays once it is unused.")
  private Duration retention = Duration.ZERO;

  @Option(
      names = "--uninstall",
      description =
          "Do not operate: remove all agents and what they left in the kernel, then exit. Stop the operator first.")
  boolean uninstall;

  @Option(
      names = "--http",
      paramLabel = "[HOST]:PORT",
      converter = HostAndPort.class,
      defaultValue = "127.0.0.1:8080",
      description = "Where to serve /q/health/ready, /q/health/live and /q/metrics.")
  private @Nullable InetSocketAddress http;

  @Option(
      names = {"-h", "--help"},
      usageHelp = true,
      description = "Show this help.")
  boolean help;

  /** Spelled as Kubernetes spells them. */
  enum PullPolicy {
    Always,
    IfNotPresent,
    Never
  }

  Duration udpTopicRetention() {
    return retention;
  }

  InetSocketAddress http() {
    return requireNonNull(http);
  }

  AgentSettings agents(@Nullable String contextNamespace) {
    return new AgentSettings(
        requireNonNullElse(namespace, requireNonNullElse(contextNamespace, "default")),
        image,
        pullPolicy.name(),
        requireNonNullElse(pullSecrets, List.of()),
        serviceAccount);
  }

  static final class Retention implements ITypeConverter<Duration> {
    @Override
    public Duration convert(String text) {
      if (!text.matches("[0-9]{1,10}(ms|s|m|h)?")) {
        throw new TypeConversionException(
            "expected a whole number and a unit, such as 90s, 10m or 1h");
      }
      return DurationConverter.parseDuration(text);
    }
  }

  static final class HostAndPort implements ITypeConverter<InetSocketAddress> {
    @Override
    public InetSocketAddress convert(String text) {
      try {
        URI uri = new URI(null, text.startsWith(":") ? "0.0.0.0" + text : text, null, null, null);
        return InetSocketAddress.createUnresolved(uri.getHost(), uri.getPort());
      } catch (URISyntaxException | IllegalArgumentException e) {
        throw new TypeConversionException("expected [HOST]:PORT, such as :8080 or [::1]:8080");
      }
    }
  }
}
