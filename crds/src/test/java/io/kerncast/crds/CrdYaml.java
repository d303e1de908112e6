package io.kerncast.crds;

import com.fasterxml.jackson.annotation.JsonClassDescription;
import com.fasterxml.jackson.databind.ObjectMapper;
import io.fabric8.crd.generator.annotation.AdditionalPrinterColumn;
import io.fabric8.crdv2.generator.CustomResourceInfo;
import io.fabric8.crdv2.generator.ResolvingContext;
import io.fabric8.crdv2.generator.v1.CustomResourceHandler;
import io.fabric8.kubernetes.api.model.HasMetadata;
import io.fabric8.kubernetes.api.model.apiextensions.v1.CustomResourceColumnDefinition;
import io.fabric8.kubernetes.api.model.apiextensions.v1.CustomResourceColumnDefinitionBuilder;
import io.fabric8.kubernetes.api.model.apiextensions.v1.CustomResourceDefinition;
import io.fabric8.kubernetes.api.model.apiextensions.v1.CustomResourceDefinitionVersion;
import io.fabric8.kubernetes.api.model.apiextensions.v1.JSONSchemaProps;
import io.fabric8.kubernetes.client.utils.KubernetesSerialization;
import io.fabric8.kubernetes.client.utils.YamlDumpSettingsBuilder;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.stream.Stream;

/** Runs Fabric8's generator on a resource class, and adds what its annotations cannot say. */
final class CrdYaml {
  private static final String QUANTITY =
      "^\\+?([0-9]+(\\.[0-9]*)?|\\.[0-9]+)([KMGTPE]i|[numkMGTPE]|[eE][-+]?[0-9]{1,2})?$";

  private CrdYaml() {}

  static String of(Class<? extends HasMetadata> type) {
    var handler = new CustomResourceHandler();
    handler.handle(
        CustomResourceInfo.fromClass(type), ResolvingContext.defaultResolvingContext(false));
    var crd = (CustomResourceDefinition) handler.finish().findFirst().orElseThrow().getKey();
    CustomResourceDefinitionVersion version = crd.getSpec().getVersions().getFirst();
    version.setAdditionalPrinterColumns(columnsAsDeclared(type, version));
    if (type == BrokerNode.class) {
      version.setSubresources(null);
    }
    JSONSchemaProps schema = version.getSchema().getOpenAPIV3Schema();
    schema.setDescription(type.getAnnotation(JsonClassDescription.class).value());
    refine("", schema);
    var yaml =
        new KubernetesSerialization(
            new ObjectMapper(),
            true,
            new YamlDumpSettingsBuilder().setMinimizeQuotes(true).build());
    return "# Generated from "
        + type.getSimpleName()
        + ".java by deploy/generate.sh. Do not edit.\n"
        + yaml.asYaml(crd).replaceFirst("^---\n", "");
  }

  // The generator sorts columns by path, and kubectl adds no AGE once a CRD has columns.
  private static List<CustomResourceColumnDefinition> columnsAsDeclared(
      Class<?> type, CustomResourceDefinitionVersion version) {
    List<String> order =
        Stream.of(type.getAnnotationsByType(AdditionalPrinterColumn.class))
            .map(AdditionalPrinterColumn::name)
            .toList();
    var columns = new ArrayList<>(version.getAdditionalPrinterColumns());
    columns.sort(Comparator.comparingInt(column -> order.indexOf(column.getName())));
    columns.add(
        new CustomResourceColumnDefinitionBuilder()
            .withName("Age")
            .withType("date")
            .withJsonPath(".metadata.creationTimestamp")
            .build());
    // The API server drops a zero, and kubectl apply would then see a change every time.
    columns.stream()
        .filter(column -> Objects.equals(column.getPriority(), 0))
        .forEach(column -> column.setPriority(null));
    return columns;
  }

  private static void refine(String name, JSONSchemaProps schema) {
    // A rule on a record component is found on both its field and its accessor.
    schema.setXKubernetesValidations(
        schema.getXKubernetesValidations().stream().distinct().toList());
    if (Boolean.TRUE.equals(schema.getXKubernetesIntOrString())
        && !Set.of("port", "dscp").contains(name)) {
      // One quantity that Fabric8 cannot parse would stop the watch on all brokers.
      schema.setPattern(QUANTITY);
    }
    if (name.equals("conditions")) {
      schema.setXKubernetesListType("map");
      schema.setXKubernetesListMapKeys(List.of("type"));
    }
    schema.getProperties().forEach(CrdYaml::refine);
    if (schema.getItems() != null) {
      refine("", schema.getItems().getSchema());
    }
    if (schema.getAdditionalProperties() != null) {
      refine("", schema.getAdditionalProperties().getSchema());
    }
  }
}
