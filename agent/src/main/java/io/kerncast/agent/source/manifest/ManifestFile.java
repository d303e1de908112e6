package io.kerncast.agent.source.manifest;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import io.fabric8.kubernetes.api.model.HasMetadata;
import io.fabric8.kubernetes.client.CustomResource;
import io.kerncast.crds.Kerncast;
import io.kerncast.crds.PubSubBroker;
import io.kerncast.crds.PubSubBrokerSpec;
import io.kerncast.crds.Subscriber;
import io.kerncast.crds.SubscriberSpec;
import io.kerncast.crds.Topic;
import io.kerncast.crds.TopicSpec;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.function.Supplier;

/** Finds Kerncast's resources among the documents of one file. */
final class ManifestFile {
  private static final Set<String> TOP_FIELDS =
      Set.of("apiVersion", "kind", "metadata", "spec", "status");
  private static final Set<String> LIST_FIELDS = Set.of("apiVersion", "kind", "metadata", "items");
  private static final ObjectMapper JSON = new ObjectMapper();

  private record Kind<S>(Supplier<CustomResource<S, ?>> create, Class<S> spec, Schema schema) {
    Kind(Supplier<CustomResource<S, ?>> create, Class<S> spec) {
      this(create, spec, Schema.of(create.get().getClass()));
    }

    HasMetadata read(Value document) throws ManifestException {
      document.allowOnly(TOP_FIELDS);
      schema.checkRequired(document);
      CustomResource<S, ?> object = create.get();
      Metadata.read(document.required("metadata"), object);
      Optional<Value> given = document.field("spec");
      if (given.isPresent()) {
        ClusterFields.refuse(given.get(), object);
      }
      JsonNode fields =
          given.isPresent() ? schema.property("spec").check(given.get()) : JSON.createObjectNode();
      object.setSpec(JSON.convertValue(fields, spec));
      CelRules.checkObject(object, document);
      return object;
    }
  }

  private static final Map<String, Kind<?>> KINDS =
      Map.of(
          "PubSubBroker", new Kind<>(PubSubBroker::new, PubSubBrokerSpec.class),
          "Topic", new Kind<>(Topic::new, TopicSpec.class),
          "Subscriber", new Kind<>(Subscriber::new, SubscriberSpec.class));

  private ManifestFile() {}

  /** The Services and EndpointSlices on the way are handed to {@code services}. */
  static List<Resource> read(Path file, ServiceDocuments services) throws ManifestException {
    var documents = new YamlDocuments(file);
    List<Resource> resources = new ArrayList<>();
    boolean empty = true;
    for (var next = documents.next(); next.isPresent(); next = documents.next()) {
      if (!next.get().isNull()) {
        empty = false;
        collect(next.get(), resources, services);
      }
    }
    // An editor truncates a file before it writes it, and a reload must not take that at its word.
    if (empty) {
      throw new ManifestException(file + ":1", "the file is empty");
    }
    return resources;
  }

  private static void collect(Value document, List<Resource> resources, ServiceDocuments services)
      throws ManifestException {
    Value apiVersion = identifying(document, "apiVersion");
    Value kind = identifying(document, "kind");
    Kind<?> known = KINDS.get(kind.string());
    Optional<Value> items = document.field("items");
    if (known != null) {
      if (!apiVersion.string().equals(Kerncast.API_VERSION)) {
        throw apiVersion.error(
            "a "
                + kind.string()
                + " needs "
                + Kerncast.API_VERSION
                + ", not "
                + Value.quote(apiVersion.string()));
      }
      resources.add(new Resource(known.read(document), document));
    } else if (isList(apiVersion.string(), kind.string(), items.isPresent())) {
      if (items.isEmpty()) {
        // Beside its items a list may hold anchors; without them, a field is likely misspelt.
        document.allowOnly(LIST_FIELDS);
      }
      for (Value item : document.itemsOf("items")) {
        collect(new Value(item.file(), "", item.node()), resources, services);
      }
    } else if (apiVersion.string().equals("v1") && kind.string().equals("Service")) {
      services.addService(document);
    } else if (apiVersion.string().equals("discovery.k8s.io/v1")
        && kind.string().equals("EndpointSlice")) {
      services.addSlice(document);
    } else if (apiVersion.string().startsWith(Kerncast.GROUP)
        && !kind.string().equals("BrokerNode")) {
      throw kind.error(
          Value.quote(kind.string()) + " is not one of PubSubBroker, Topic, Subscriber");
    }
  }

  /** Until the kind is known any field may be right, so a misspelt one is shown among them. */
  private static Value identifying(Value document, String name) throws ManifestException {
    Optional<Value> field = document.field(name);
    if (field.isEmpty()) {
      String found = String.join(", ", document.fields().keySet());
      throw document.error("the field " + name + " is missing among " + Value.quote(found));
    }
    return field.get();
  }

  /** By either sign: a list that passed for a foreign kind would be skipped with all it holds. */
  private static boolean isList(String apiVersion, String kind, boolean hasItems) {
    return apiVersion.equals("v1")
        ? hasItems || kind.equals("List")
        : hasItems && kind.endsWith("List");
  }
}
