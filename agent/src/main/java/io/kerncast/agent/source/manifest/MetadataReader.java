package io.kerncast.agent.source.manifest;

import io.fabric8.kubernetes.api.model.HasMetadata;
import io.fabric8.kubernetes.api.model.Namespaced;
import io.fabric8.kubernetes.api.model.ObjectMetaBuilder;
import java.util.List;
import java.util.Optional;
import java.util.Set;

/** Reads {@code metadata}, which no CRD describes. The name, namespace and age are kept. */
final class MetadataReader {
  private static final Set<String> FIELDS =
      Set.of(
          "name",
          "namespace",
          "labels",
          "annotations",
          "generateName",
          "uid",
          "resourceVersion",
          "generation",
          "creationTimestamp",
          "deletionTimestamp",
          "deletionGracePeriodSeconds",
          "ownerReferences",
          "finalizers",
          "managedFields",
          "selfLink");
  private static final String LABEL = "[a-z0-9]([-a-z0-9]*[a-z0-9])?";
  private static final int NAME_LENGTH = 253;
  private static final int NAMESPACE_LENGTH = 63;

  private MetadataReader() {}

  static void read(YamlValue metadata, HasMetadata object) throws ManifestException {
    metadata.allowOnly(FIELDS);
    for (String map : List.of("labels", "annotations")) {
      Optional<YamlValue> entries = metadata.field(map);
      for (YamlValue entry :
          entries.isPresent() ? entries.get().fields().values() : List.<YamlValue>of()) {
        if (!entry.isNull()) {
          entry.string();
        }
      }
    }
    String name =
        checked(
            metadata.required("name"),
            NAME_LENGTH,
            LABEL + "(\\." + LABEL + ")*",
            "a-z, 0-9, - and .");
    assign(object, namespace(metadata), name);
    Optional<YamlValue> created = metadata.field("creationTimestamp");
    if (created.isPresent()) {
      object.getMetadata().setCreationTimestamp(created.get().instant().toString());
    }
  }

  static String namespace(YamlValue metadata) throws ManifestException {
    Optional<YamlValue> given = metadata.field("namespace");
    return given.isEmpty() || given.get().string().isEmpty()
        ? "default"
        : checked(given.get(), NAMESPACE_LENGTH, LABEL, "a-z, 0-9 and -");
  }

  /** Gives an object the identity that an API server would. A broker has no namespace. */
  static void assign(HasMetadata object, String namespace, String name) {
    boolean namespaced = object instanceof Namespaced;
    object.setMetadata(
        new ObjectMetaBuilder()
            .withName(name)
            .withNamespace(namespaced ? namespace : null)
            .withUid(object.getKind() + " " + (namespaced ? namespace + "/" : "") + name)
            .withGeneration(1L)
            .build());
  }

  private static String checked(YamlValue value, int longest, String pattern, String characters)
      throws ManifestException {
    String text = value.string();
    if (text.length() > longest || !text.matches(pattern)) {
      throw value.error(
          YamlValue.quote(text)
              + " is not a Kubernetes name: at most "
              + longest
              + " of "
              + characters
              + ", with a letter or digit at each end");
    }
    return text;
  }
}
