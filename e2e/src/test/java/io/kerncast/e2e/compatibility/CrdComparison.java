package io.kerncast.e2e.compatibility;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.TreeSet;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/**
 * Lists the changes to a CRD that could break an object, or a client, made for the released CRD.
 *
 * <p>Patterns and CEL rules cannot be compared by meaning, so a new or edited one counts as
 * narrower. The exceptions are a rule that only gains an alternative, and one that starts by
 * passing every object without a new field.
 */
final class CrdComparison {
  private final List<String> breakingChanges = new ArrayList<>();

  private CrdComparison() {}

  static List<String> breakingChanges(JsonNode releasedCrd, JsonNode currentCrd) {
    CrdComparison comparison = new CrdComparison();
    comparison.compareSpecs(releasedCrd.path("spec"), currentCrd.path("spec"));
    return comparison.breakingChanges;
  }

  private void compareSpecs(JsonNode released, JsonNode current) {
    for (String name :
        List.of("/group", "/scope", "/names/kind", "/names/plural", "/names/singular")) {
      check(released.at(name).equals(current.at(name)), name, "changed");
    }
    for (String list : List.of("/names/shortNames", "/names/categories")) {
      check(containsAll(current.at(list), released.at(list)), list, "lost an entry");
    }
    for (JsonNode version : released.path("versions")) {
      String name = version.path("name").asText();
      current
          .path("versions")
          .valueStream()
          .filter(each -> each.path("name").asText().equals(name))
          .filter(each -> each.path("served").asBoolean())
          .findFirst()
          .ifPresentOrElse(
              same -> compareVersions(name, version, same),
              () -> report(name, "is no longer served"));
    }
  }

  private void compareVersions(String name, JsonNode released, JsonNode current) {
    check(
        released.path("subresources").equals(current.path("subresources")),
        name,
        "has other subresources");
    check(
        containsAll(current.path("selectableFields"), released.path("selectableFields")),
        name,
        "lost a selectable field");
    String schema = "/schema/openAPIV3Schema";
    compareSchemas(name, released.at(schema), current.at(schema));
  }

  private void compareSchemas(String path, JsonNode released, JsonNode current) {
    if (current.isMissingNode()) {
      report(path, "was removed");
      return;
    }
    Set<String> keywords = new TreeSet<>();
    released.fieldNames().forEachRemaining(keywords::add);
    current.fieldNames().forEachRemaining(keywords::add);
    for (String keyword : keywords) {
      JsonNode before = released.path(keyword);
      JsonNode after = current.path(keyword);
      switch (keyword) {
        case "properties" ->
            before.forEachEntry(
                (field, schema) -> compareSchemas(path + "." + field, schema, after.path(field)));
        case "items", "additionalProperties" -> compareSchemas(path + "[*]", before, after);
        case "default" ->
            check(before.equals(withoutNewFields(after, released)), path, "has another default");
        case "x-kubernetes-validations" ->
            check(
                after.findValuesAsText("rule").stream()
                    .allMatch(rule -> passesReleasedObjects(rule, released, current)),
                path,
                "has another " + keyword);
        default -> check(isNoStricter(keyword, before, after), path, "has another " + keyword);
      }
    }
  }

  private static boolean passesReleasedObjects(String rule, JsonNode released, JsonNode current) {
    Matcher guard = Pattern.compile("!has\\(self\\.(\\w+)\\) \\|\\| [^?]*").matcher(rule);
    if (guard.matches()
        && !released.path("properties").has(guard.group(1))
        && !current.path("properties").path(guard.group(1)).has("default")) {
      return true;
    }
    return released.path("x-kubernetes-validations").findValuesAsText("rule").stream()
        .anyMatch(old -> rule.equals(old) || rule.matches("[^?]* \\|\\| " + Pattern.quote(old)));
  }

  private static boolean isNoStricter(String keyword, JsonNode before, JsonNode after) {
    boolean lifted = after.isMissingNode();
    boolean existed = !before.isMissingNode();
    return switch (keyword) {
      case "description" -> true;
      case "required" -> containsAll(before, after);

      case "enum" -> lifted || (existed && containsAll(after, before));
      case "maximum", "maxLength", "maxItems", "maxProperties" ->
          lifted || (existed && after.asDouble() >= before.asDouble());
      case "minimum", "minLength", "minItems", "minProperties" ->
          lifted || (existed && after.asDouble() <= before.asDouble());
      case "pattern" -> lifted || before.equals(after);
      default -> before.equals(after);
    };
  }

  /** An object's default repeats those of its fields, so it grows with each new field. */
  private static JsonNode withoutNewFields(JsonNode value, JsonNode releasedSchema) {
    if (!(value instanceof ObjectNode object) || !releasedSchema.has("properties")) {
      return value;
    }
    ObjectNode kept = object.objectNode();
    releasedSchema
        .get("properties")
        .forEachEntry(
            (field, schema) -> {
              if (object.has(field)) {
                kept.set(field, withoutNewFields(object.get(field), schema));
              }
            });
    return kept;
  }

  private static boolean containsAll(JsonNode array, JsonNode elements) {
    return elements.valueStream().allMatch(array.valueStream().toList()::contains);
  }

  private void check(boolean compatible, String path, String change) {
    if (!compatible) {
      report(path, change);
    }
  }

  private void report(String path, String change) {
    breakingChanges.add(path + " " + change);
  }
}
