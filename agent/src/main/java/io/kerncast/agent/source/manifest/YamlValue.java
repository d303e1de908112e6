package io.kerncast.agent.source.manifest;

import java.math.BigInteger;
import java.time.Instant;
import java.time.format.DateTimeParseException;
import java.util.ArrayList;
import java.util.Collection;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.TreeSet;
import java.util.stream.IntStream;
import org.yaml.snakeyaml.nodes.MappingNode;
import org.yaml.snakeyaml.nodes.Node;
import org.yaml.snakeyaml.nodes.NodeTuple;
import org.yaml.snakeyaml.nodes.ScalarNode;
import org.yaml.snakeyaml.nodes.SequenceNode;
import org.yaml.snakeyaml.nodes.Tag;

/**
 * A YAML node with typed accessors, whose errors name the file, line and field.
 *
 * @param path where it is in its resource, such as {@code spec.limits.topics}
 * @param line for a field, the line of its key
 */
record YamlValue(String file, int line, String path, Node node) {
  private static final int LONGEST_QUOTE = 80;

  YamlValue(String file, String path, Node node) {
    this(file, node.getStartMark().getLine() + 1, path, node);
  }

  static String quote(String text) {
    return "\""
        + (text.length() > LONGEST_QUOTE ? text.substring(0, LONGEST_QUOTE) + "..." : text)
        + "\"";
  }

  String location() {
    return file + ":" + line;
  }

  ManifestException error(String cause) {
    return new ManifestException(location(), path.isEmpty() ? cause : path + ": " + cause);
  }

  boolean isNull() {
    return node.getTag().equals(Tag.NULL);
  }

  boolean isString() {
    return node instanceof ScalarNode && node.getTag().equals(Tag.STR);
  }

  String string() throws ManifestException {
    if (node instanceof ScalarNode scalar && !isNull()) {
      if (isString()) {
        return scalar.getValue();
      }
      throw error(quote(scalar.getValue()) + " is not read as a string; put it in quotes");
    }
    throw expected("a string");
  }

  BigInteger integer() throws ManifestException {
    if (node instanceof ScalarNode scalar) {
      return KubectlScalars.integer(scalar).orElseThrow(() -> expected("a whole number"));
    }
    throw expected("a whole number");
  }

  boolean bool() throws ManifestException {
    if (node instanceof ScalarNode scalar && node.getTag().equals(Tag.BOOL)) {
      return scalar.getValue().matches("(?i)y|yes|true|on");
    }
    throw expected("true or false");
  }

  Instant instant() throws ManifestException {
    try {
      return Instant.parse(node instanceof ScalarNode scalar ? scalar.getValue() : "");
    } catch (DateTimeParseException e) {
      throw expected("a time such as 2026-01-31T12:00:00Z");
    }
  }

  List<YamlValue> items() throws ManifestException {
    if (node instanceof SequenceNode sequence) {
      List<Node> items = sequence.getValue();
      return IntStream.range(0, items.size())
          .mapToObj(i -> new YamlValue(file, path + "[" + i + "]", items.get(i)))
          .toList();
    }
    throw expected("a list");
  }

  /** The fields of a mapping, with those that {@code <<} merges in. */
  Map<String, YamlValue> fields() throws ManifestException {
    if (!(node instanceof MappingNode mapping)) {
      throw expected("fields of the form key: value");
    }
    Map<String, YamlValue> fields = new LinkedHashMap<>();
    List<Node> merged = new ArrayList<>();
    for (NodeTuple tuple : mapping.getValue()) {
      if (!(tuple.getKeyNode() instanceof ScalarNode key)) {
        throw new YamlValue(file, path, tuple.getKeyNode()).expected("a field's name");
      }
      Node content = tuple.getValueNode();
      if (key.getTag().equals(Tag.MERGE)) {
        merged.addAll(
            content instanceof SequenceNode several ? several.getValue() : List.of(content));
        continue;
      }
      String name = key.getValue();
      var field =
          new YamlValue(
              file,
              key.getStartMark().getLine() + 1,
              path.isEmpty() ? name : path + "." + name,
              content);
      if (fields.put(name, field) != null) {
        throw field.error(
            "the field is given twice" + (path.isEmpty() ? "; separate resources with ---" : ""));
      }
    }
    for (Node source : merged) {
      new YamlValue(file, path, source).fields().forEach(fields::putIfAbsent);
    }
    return fields;
  }

  /** A field, unless it is absent or null, which the API server takes to be the same. */
  Optional<YamlValue> field(String name) throws ManifestException {
    return Optional.ofNullable(fields().get(name)).filter(field -> !field.isNull());
  }

  /** The items of a list that may be absent. */
  List<YamlValue> itemsOf(String name) throws ManifestException {
    Optional<YamlValue> list = field(name);
    return list.isPresent() ? list.get().items() : List.of();
  }

  String stringOr(String name, String otherwise) throws ManifestException {
    Optional<YamlValue> text = field(name);
    return text.isPresent() ? text.get().string() : otherwise;
  }

  YamlValue required(String name) throws ManifestException {
    return field(name).orElseThrow(() -> error("the field " + name + " is missing"));
  }

  void allowOnly(Collection<String> known) throws ManifestException {
    for (Map.Entry<String, YamlValue> field : fields().entrySet()) {
      if (!known.contains(field.getKey())) {
        throw new ManifestException(
            field.getValue().location(),
            "unknown field "
                + quote(field.getValue().path())
                + "; the fields here are "
                + String.join(", ", new TreeSet<>(known)));
      }
    }
  }

  private ManifestException expected(String wanted) {
    String found =
        switch (node) {
          case ScalarNode _ when isNull() -> "nothing";
          case ScalarNode scalar -> (isString() ? "the string " : "") + quote(scalar.getValue());
          case SequenceNode _ -> "a list";
          default -> "a mapping";
        };
    return error("expected " + wanted + ", not " + found);
  }
}
