package io.kerncast.agent.source.manifest;

import io.kerncast.crds.Declaration;
import io.kerncast.crds.PubSubBroker;
import io.kerncast.crds.Subscriber;
import io.kerncast.crds.Topic;
import java.net.InetSocketAddress;
import java.nio.file.Path;
import java.util.Collection;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

/**
 * The broker, Topics and Subscribers that a set of files declares. Every object has generation 1,
 * and a uid made of its kind, namespace and name, so reading the same files again gives equal
 * objects.
 *
 * @param serviceEndpoints by the uid of each Subscriber that has a service target; each endpoint
 *     with its nodeName, or an empty one
 */
public record Manifests(
    PubSubBroker broker,
    List<Topic> topics,
    List<Subscriber> subscribers,
    Map<String, Map<InetSocketAddress, String>> serviceEndpoints) {

  /** Reads all files or none. Without a PubSubBroker among them, the broker is the default one. */
  public static Manifests read(List<Path> files) throws ManifestException {
    Map<String, ParsedResource> byUid = new LinkedHashMap<>();
    var services = new ServiceDocuments();
    for (Path file : files) {
      for (ParsedResource resource : ManifestFile.read(file, services)) {
        String uid = resource.object().getMetadata().getUid();
        ParsedResource first = byUid.putIfAbsent(uid, resource);
        if (first != null) {
          throw new ManifestException(
              resource.location(), uid + " is already defined at " + first.location());
        }
      }
    }
    if (byUid.isEmpty()) {
      throw new ManifestException(
          files.getFirst() + ":1", "found no PubSubBroker, Topic or Subscriber");
    }
    PubSubBroker broker = brokerOf(byUid.values());
    String name = broker.getMetadata().getName();
    for (ParsedResource resource : byUid.values()) {
      if (resource.object() instanceof Declaration declaration
          && !declaration.brokerName().equals(name)) {
        throw new ManifestException(
            resource.location(),
            declaration.getMetadata().getUid()
                + " is for the broker \""
                + declaration.brokerName()
                + "\", but this agent's is \""
                + name
                + "\"; set spec.broker");
      }
    }
    return new Manifests(
        broker,
        all(Topic.class, byUid.values()),
        all(Subscriber.class, byUid.values()),
        endpoints(byUid.values(), services));
  }

  private static Map<String, Map<InetSocketAddress, String>> endpoints(
      Collection<ParsedResource> resources, ServiceDocuments services) throws ManifestException {
    Map<String, Map<InetSocketAddress, String>> byUid = new HashMap<>();
    for (ParsedResource resource : resources) {
      if (resource.object() instanceof Subscriber subscriber
          && subscriber.getSpec().service() != null) {
        byUid.put(
            subscriber.getMetadata().getUid(),
            services.endpoints(
                subscriber.getMetadata().getNamespace(),
                subscriber.getSpec().service(),
                resource.document().required("spec").required("service")));
      }
    }
    return byUid;
  }

  private static PubSubBroker brokerOf(Collection<ParsedResource> resources)
      throws ManifestException {
    List<ParsedResource> brokers =
        resources.stream().filter(resource -> resource.object() instanceof PubSubBroker).toList();
    if (brokers.size() > 1) {
      throw new ManifestException(
          brokers.get(1).location(),
          "an agent runs one PubSubBroker, and there is already one at "
              + brokers.getFirst().location());
    }
    if (!brokers.isEmpty()) {
      return (PubSubBroker) brokers.getFirst().object();
    }
    var broker = new PubSubBroker();
    MetadataReader.assign(broker, "", PubSubBroker.DEFAULT_NAME);
    return broker;
  }

  private static <T> List<T> all(Class<T> kind, Collection<ParsedResource> resources) {
    return resources.stream()
        .map(ParsedResource::object)
        .filter(kind::isInstance)
        .map(kind::cast)
        .toList();
  }
}
