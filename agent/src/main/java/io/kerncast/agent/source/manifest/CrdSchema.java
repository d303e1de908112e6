package io.kerncast.agent.source.manifest;

import static java.util.Objects.requireNonNull;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.databind.node.ArrayNode;
import com.fasterxml.jackson.databind.node.JsonNodeFactory;
import com.fasterxml.jackson.databind.node.ObjectNode;
import io.fabric8.kubernetes.api.model.HasMetadata;
import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.math.BigInteger;
import java.util.List;
import java.util.Map;
import org.yaml.snakeyaml.Yaml;

/** A part of a CRD's OpenAPI schema. Its CEL rules are restated in {@link CelRules}. */
record CrdSchema(JsonNode keywords) {
  private static final JsonNodeFactory JSON = JsonNodeFactory.instance;

  static CrdSchema of(Class<? extends HasMetadata> kind) {
    String file = HasMetadata.getFullResourceName(kind) + ".yaml";
    try (InputStream in = requireNonNull(kind.getResourceAsStream(file), file)) {
      JsonNode crd = new ObjectMapper().valueToTree(new Yaml().load(in));
      return new CrdSchema(crd.at("/spec/versions/0/schema/openAPIV3Schema"));
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  CrdSchema property(String name) {
    return new CrdSchema(
        keywords.has("properties")
            ? keywords.path("properties").path(name)
            : keywords.path("additionalProperties"));
  }

  void checkRequired(YamlValue value) throws ManifestException {
    for (JsonNode name : keywords.path("required")) {
      value.required(name.asText());
    }
  }

  /** The value as JSON, if it fits this schema. */
  JsonNode check(YamlValue value) throws ManifestException {
    if (keywords.path("x-kubernetes-int-or-string").asBoolean()) {
      JsonNode given = value.isString() ? string(value) : integer(value);
      // Fabric8 takes nothing wider than an int for a number here.
      return given.canConvertToInt()
          ? JSON.numberNode(given.intValue())
          : JSON.textNode(given.asText());
    }
    return switch (keywords.path("type").asText()) {
      case "object" -> object(value);
      case "array" -> array(value);
      case "integer" -> integer(value);
      case "boolean" -> JSON.booleanNode(value.bool());
      case "string" -> string(value);
      default -> throw new IllegalStateException("no check for the type of " + value.path());
    };
  }

  private JsonNode object(YamlValue value) throws ManifestException {
    if (keywords.has("properties")) {
      value.allowOnly(keywords.get("properties").propertyStream().map(Map.Entry::getKey).toList());
    }
    checkRequired(value);
    ObjectNode object = JSON.objectNode();
    for (Map.Entry<String, YamlValue> field : value.fields().entrySet()) {
      if (!field.getValue().isNull()) {
        object.set(field.getKey(), property(field.getKey()).check(field.getValue()));
      }
    }
    return object;
  }

  private JsonNode array(YamlValue value) throws ManifestException {
    List<YamlValue> items = value.items();
    int most = keywords.path("maxItems").asInt(Integer.MAX_VALUE);
    if (items.size() > most) {
      throw value.error("has " + items.size() + " items; at most " + most + " are allowed");
    }
    int least = keywords.path("minItems").asInt(0);
    if (items.size() < least) {
      throw value.error("has " + items.size() + " items; at least " + least + " must be given");
    }
    ArrayNode array = JSON.arrayNode();
    for (YamlValue item : items) {
      array.add(new CrdSchema(keywords.path("items")).check(item));
    }
    return array;
  }

  private JsonNode integer(YamlValue value) throws ManifestException {
    BigInteger number = value.integer();
    // Every plain integer of the resources is an Integer in Java.
    boolean isInt = keywords.has("type");
    long least = keywords.path("minimum").asLong(isInt ? Integer.MIN_VALUE : Long.MIN_VALUE);
    long most = keywords.path("maximum").asLong(isInt ? Integer.MAX_VALUE : Long.MAX_VALUE);
    if (number.bitLength() >= Long.SIZE
        || number.longValue() < least
        || number.longValue() > most) {
      throw value.error("must be from " + least + " to " + most + ", not " + number);
    }
    return JSON.numberNode(number.longValue());
  }

  private JsonNode string(YamlValue value) throws ManifestException {
    String text = value.string();
    // First, because these rules explain themselves better than a length or a pattern does.
    CelRules.checkString(value);
    int length = text.codePointCount(0, text.length());
    int least = keywords.path("minLength").asInt(0);
    int most = keywords.path("maxLength").asInt(Integer.MAX_VALUE);
    if (length < least || length > most) {
      throw value.error("must have " + least + " to " + most + " characters, not " + length);
    }
    if (keywords.has("pattern") && !text.matches(keywords.get("pattern").asText())) {
      throw value.error(
          YamlValue.quote(text) + " does not match " + keywords.get("pattern").asText());
    }
    List<String> choices = keywords.path("enum").valueStream().map(JsonNode::asText).toList();
    if (!choices.isEmpty() && !choices.contains(text)) {
      throw value.error(YamlValue.quote(text) + " is not one of " + String.join(", ", choices));
    }
    return JSON.textNode(text);
  }
}
