package io.kerncast.agent.source.files;

import io.kerncast.agent.broker.BrokerException;
import io.kerncast.agent.broker.BrokerLoop;
import io.kerncast.agent.broker.InitialState;
import io.kerncast.agent.source.ResourceSource;
import io.kerncast.agent.source.manifest.ManifestException;
import io.kerncast.agent.source.manifest.Manifests;
import io.kerncast.agent.subscriptions.DeclaredResource;
import io.kerncast.agent.subscriptions.DeclaredSubscriber;
import io.kerncast.client.net.Endpoints;
import io.kerncast.crds.Declaration;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.time.Duration;
import java.time.Instant;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jboss.logging.Logger;

/**
 * Runs the broker from manifest files, and reloads them when they change. It polls, because that
 * also works when an editor renames a file or a ConfigMap swaps a symbolic link.
 */
public final class FileSource implements ResourceSource {
  private static final Logger LOG = Logger.getLogger(FileSource.class);
  private static final Duration POLL_INTERVAL = Duration.ofMillis(150);

  /** Resources without a creationTimestamp count as the newest, in the order of the files. */
  private static final long AFTER_ANY_TIMESTAMP = Instant.MAX.getEpochSecond() + 1;

  private final ManifestSnapshot first;
  private final Set<InetAddress> peers;
  private final Set<InetAddress> serviceAddresses;
  private final BrokerLoop loop;
  private Map<String, DeclaredResource> declared = Map.of();

  public FileSource(
      ManifestSnapshot first,
      Set<InetAddress> peers,
      Set<InetAddress> serviceAddresses,
      BrokerLoop loop) {
    this.serviceAddresses = serviceAddresses;
    this.first = first;
    this.peers = peers;
    this.loop = loop;
  }

  @Override
  public void start() throws BrokerException {
    Manifests manifests = first.manifests();
    declared = declarations(manifests);
    loop.start(
        new InitialState(
            manifests.broker().getSpec(),
            peers,
            serviceAddresses,
            List.copyOf(declared.values()),
            Map.of(),
            Optional.empty()));
    Thread.ofPlatform().name("manifests").daemon().start(this::watchFiles);
  }

  private void watchFiles() {
    ManifestPoller poller = new ManifestPoller(first);
    while (loop.isServing()) {
      try {
        Thread.sleep(POLL_INTERVAL);
      } catch (InterruptedException e) {
        return;
      }
      reload(poller);
    }
  }

  private void reload(ManifestPoller poller) {
    try {
      ManifestSnapshot snapshot = poller.poll().orElse(null);
      if (snapshot == null) {
        return;
      }
      Manifests manifests = snapshot.manifests();
      if (!snapshot.broker().equals(first.broker())) {
        LOG.errorf(
            "The manifests are not applied: the broker %s cannot be renamed while it runs",
            first.broker());
        return;
      }
      Map<String, DeclaredResource> old = declared;
      Map<String, DeclaredResource> next = declarations(manifests);
      loop.lookUpHosts(next.values());
      declared =
          loop.call(
              running -> {
                running.configure(manifests.broker().getSpec());
                old.keySet().stream()
                    .filter(id -> !next.containsKey(id))
                    .forEach(running::withdraw);
                next.values().stream()
                    .filter(each -> !each.equals(old.get(each.id())))
                    .forEach(running::declare);
                running.status();
                return next;
              });
      LOG.info("The changed manifests are in effect");
    } catch (ManifestException | BrokerException e) {
      LOG.errorf(
          "The manifests are not applied, and the broker runs as before: %s", e.getMessage());
    }
  }

  static Map<String, DeclaredResource> declarations(Manifests manifests) {
    Map<String, DeclaredResource> byId = new LinkedHashMap<>();
    for (Declaration resource :
        Stream.<Declaration>concat(manifests.topics().stream(), manifests.subscribers().stream())
            .toList()) {
      DeclaredResource each =
          DeclaredResource.of(
              DeclaredResource.label(resource), resource, AFTER_ANY_TIMESTAMP + byId.size());
      Map<InetSocketAddress, String> endpoints =
          manifests.serviceEndpoints().get(resource.getMetadata().getUid());
      if (endpoints != null && each instanceof DeclaredSubscriber subscriber) {
        each =
            subscriber.withTargets(
                endpoints.entrySet().stream()
                    .map(endpoint -> target(endpoint.getKey(), endpoint.getValue()))
                    .collect(Collectors.toSet()));
      }
      byId.put(each.id(), each);
    }
    return byId;
  }

  /** Standalone nodes have no names, so a nodeName that is an address stands for that peer. */
  private static DeclaredSubscriber.Target target(InetSocketAddress endpoint, String nodeName) {
    try {
      return new DeclaredSubscriber.Target(
          endpoint, false, false, Endpoints.parseAddress(nodeName), null);
    } catch (IllegalArgumentException notAnAddress) {
      return new DeclaredSubscriber.Target(endpoint, false, false);
    }
  }

  @Override
  public void stop() {
    loop.stop();
  }
}
