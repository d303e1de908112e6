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

  private record Kind<S>(Supplier<CustomResource<S, ?>> create, Class<S> spec, CrdSchema schema) {
    Kind(Supplier<CustomResource<S, ?>> create, Class<S> spec) {
      this(create, spec, CrdSchema.of(create.get().getClass()));
    }

    HasMetadata read(YamlValue document) throws ManifestException {
      document.allowOnly(TOP_FIELDS);
      schema.checkRequired(document);
      CustomResource<S, ?> object = create.get();
      MetadataReader.read(document.required("metadata"), object);
      Optional<YamlValue> given = document.field("spec");
      if (given.isPresent()) {
        ClusterOnlyFields.refuse(given.get(), object);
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

  /**
   * Returns the file's Kerncast resources, and adds its Services and EndpointSlices to {@code
   * services}.
   */
  static List<ParsedResource> read(Path file, ServiceDocuments services) throws ManifestException {
    var documents = new YamlDocuments(file);
    List<ParsedResource> resources = new ArrayList<>();
    boolean empty = true;
    for (var next = documents.next(); next.isPresent(); next = documents.next()) {
      if (!next.get().isNull()) {
        empty = false;
        collect(next.get(), resources, services);
      }
    }
    // An editor truncates a file before writing it. A reload at that moment must not withdraw
    // everything.
    if (empty) {
      throw new ManifestException(file + ":1", "the file is empty");
    }
    return resources;
  }

  private static void collect(
      YamlValue document, List<ParsedResource> resources, ServiceDocuments services)
      throws ManifestException {
    YamlValue apiVersion = typeField(document, "apiVersion");
    YamlValue kind = typeField(document, "kind");
    Kind<?> known = KINDS.get(kind.string());
    Optional<YamlValue> items = document.field("items");
    if (known != null) {
      if (!apiVersion.string().equals(Kerncast.API_VERSION)) {
        throw apiVersion.error(
            "a "
                + kind.string()
                + " needs "
                + Kerncast.API_VERSION
                + ", not "
                + YamlValue.quote(apiVersion.string()));
      }
      resources.add(new ParsedResource(known.read(document), document));
    } else if (isList(apiVersion.string(), kind.string(), items.isPresent())) {
      if (items.isEmpty()) {
        // A list with items may have extra fields for anchors. Without items, an extra field is
        // probably a misspelling.
        document.allowOnly(LIST_FIELDS);
      }
      for (YamlValue item : document.itemsOf("items")) {
        collect(new YamlValue(item.file(), "", item.node()), resources, services);
      }
    } else if (apiVersion.string().equals("v1") && kind.string().equals("Service")) {
      services.addService(document);
    } else if (apiVersion.string().equals("discovery.k8s.io/v1")
        && kind.string().equals("EndpointSlice")) {
      services.addSlice(document);
    } else if (apiVersion.string().startsWith(Kerncast.GROUP)
        && !kind.string().equals("BrokerNode")) {
      throw kind.error(
          YamlValue.quote(kind.string()) + " is not one of PubSubBroker, Topic, Subscriber");
    }
  }

  /**
   * Reads {@code apiVersion} or {@code kind}. If it is missing, the error lists the fields present,
   * so that a misspelling shows.
   */
  private static YamlValue typeField(YamlValue document, String name) throws ManifestException {
    Optional<YamlValue> field = document.field(name);
    if (field.isEmpty()) {
      String found = String.join(", ", document.fields().keySet());
      throw document.error("the field " + name + " is missing among " + YamlValue.quote(found));
    }
    return field.get();
  }

  /** Lenient on purpose: a list mistaken for a foreign kind would be skipped with all its items. */
  private static boolean isList(String apiVersion, String kind, boolean hasItems) {
    return apiVersion.equals("v1")
        ? hasItems || kind.equals("List")
        : hasItems && kind.endsWith("List");
  }
}
