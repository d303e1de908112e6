package io.kerncast.agent.kubernetes;

import io.fabric8.kubernetes.api.model.HasMetadata;
import io.fabric8.kubernetes.client.KubernetesClient;
import io.fabric8.kubernetes.client.KubernetesClientException;
import io.fabric8.kubernetes.client.dsl.Informable;
import io.fabric8.kubernetes.client.informers.SharedIndexInformer;
import io.kerncast.agent.broker.BrokerException;
import io.kerncast.agent.broker.BrokerLoop;
import io.kerncast.agent.broker.BrokerStatus;
import io.kerncast.agent.broker.Source;
import io.kerncast.agent.routing.TopicState;
import io.kerncast.agent.subscriptions.Declared;
import io.kerncast.crds.BrokerNode;
import io.kerncast.crds.Declaration;
import io.kerncast.crds.Hook;
import io.kerncast.crds.Kerncast;
import io.kerncast.crds.NodeReport;
import io.kerncast.crds.ProgrammedDigest;
import io.kerncast.crds.PubSubBroker;
import io.kerncast.crds.Subscriber;
import io.kerncast.crds.Topic;
import io.kerncast.crds.TopicReport;
import java.time.Duration;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Stream;
import org.jboss.logging.Logger;
import org.jspecify.annotations.Nullable;

/** Mirrors the broker's resources from informers' caches, and writes the BrokerNode on change. */
public final class ApiSource implements Source {
  private static final Logger LOG = Logger.getLogger(ApiSource.class);
  private static final Duration PERIOD = Duration.ofMillis(200);

  private final String name;
  private final AgentPod pod;
  private final KubernetesClient client;
  private final BrokerLoop loop;
  private Map<String, Declared> applied = Map.of();
  private @Nullable NodeReport written;

  public ApiSource(String name, AgentPod pod, KubernetesClient client, BrokerLoop loop) {
    this.name = name;
    this.pod = pod;
    this.client = client;
    this.loop = loop;
  }

  @Override
  public void start() {
    Thread.ofPlatform().name("api").daemon().start(this::run);
  }

  private static <T extends HasMetadata> SharedIndexInformer<T> watch(Informable<T> what) {
    return what.runnableInformer(0).exceptionHandler((_, _) -> true).run();
  }

  private void run() {
    var brokers = watch(client.resources(PubSubBroker.class).withName(name));
    var topics =
        watch(
            client.resources(Topic.class).inAnyNamespace().withField(Kerncast.BROKER_FIELD, name));
    var subscribers =
        watch(
            client
                .resources(Subscriber.class)
                .inAnyNamespace()
                .withField(Kerncast.BROKER_FIELD, name));
    while (true) {
      List<Declaration> resources =
          Stream.<Declaration>concat(
                  topics.getStore().list().stream(), subscribers.getStore().list().stream())
              .sorted(Comparator.comparing(each -> each.getMetadata().getCreationTimestamp()))
              .toList();
      try {
        brokers.getStore().list().forEach(broker -> report(broker, mirror(broker, resources)));
        Thread.sleep(PERIOD);
      } catch (KubernetesClientException e) {
        LOG.warnf("Cannot write the BrokerNode: %s", e.getMessage());
      } catch (InterruptedException e) {
        return;
      }
    }
  }

  private NodeReport mirror(PubSubBroker broker, List<Declaration> resources) {
    List<Declared> declared =
        resources.stream().map(each -> Declared.of(each.getMetadata().getUid(), each)).toList();
    Map<String, Declared> next = new HashMap<>();
    declared.forEach(each -> next.put(each.id(), each));
    ProgrammedDigest digest = ProgrammedDigest.of(resources);
    try {
      if (!loop.isServing()) {
        loop.start(broker.getSpec(), Set.of(), declared);
        applied = next;
      }
      BrokerStatus status =
          loop.call(
              running -> {
                running.configure(broker.getSpec());
                applied.keySet().stream()
                    .filter(id -> !next.containsKey(id))
                    .forEach(running::withdraw);
                declared.stream()
                    .filter(each -> !each.equals(applied.get(each.id())))
                    .forEach(running::declare);
                return running.status();
              });
      applied = next;
      List<TopicReport> topics =
          status.topics().stream()
              .filter(TopicState::declared)
              .map(
                  topic ->
                      new TopicReport(topic.name(), topic.clients(), topic.pathOn(status.path())))
              .toList();
      return NodeReport.of(
          broker,
          pod.uid(),
          true,
          String.join("; ", status.warnings()),
          status.path(),
          status.interfaces(),
          digest,
          status.refusals(),
          topics);
    } catch (BrokerException e) {
      return NodeReport.of(
          broker,
          pod.uid(),
          false,
          String.valueOf(e.getMessage()),
          Hook.SOCKET,
          List.of(),
          new ProgrammedDigest(),
          List.of(),
          List.of());
    }
  }

  private void report(PubSubBroker broker, NodeReport report) {
    if (!report.equals(written)) {
      client.resource(BrokerNode.of(broker, pod.node(), report)).forceConflicts().serverSideApply();
      written = report;
    }
  }

  @Override
  public void stop() {
    loop.stop();
  }
}
