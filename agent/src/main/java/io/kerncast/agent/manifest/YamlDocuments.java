package io.kerncast.agent.manifest;

import java.nio.file.Path;
import java.util.Optional;
import org.yaml.snakeyaml.LoaderOptions;
import org.yaml.snakeyaml.composer.Composer;
import org.yaml.snakeyaml.error.MarkedYAMLException;
import org.yaml.snakeyaml.error.YAMLException;
import org.yaml.snakeyaml.nodes.MappingNode;
import org.yaml.snakeyaml.nodes.Node;
import org.yaml.snakeyaml.nodes.NodeTuple;
import org.yaml.snakeyaml.nodes.SequenceNode;
import org.yaml.snakeyaml.parser.ParserImpl;
import org.yaml.snakeyaml.reader.ReaderException;
import org.yaml.snakeyaml.reader.StreamReader;

/** Parses a file one document at a time, into nodes that know their lines and are safe to walk. */
final class YamlDocuments {
  private static final int MAX_VALUES = 1_000_000;
  private static final int MAX_DEPTH = 64;

  private final String file;
  private final String text;
  private final StreamReader reader;
  private final Composer composer;
  private int values;

  YamlDocuments(Path path) throws ManifestException {
    file = path.toString();
    text = ManifestText.read(path);
    var options = new LoaderOptions();
    options.setCodePointLimit(ManifestText.MAX_BYTES);
    options.setNestingDepthLimit(MAX_DEPTH);
    // An alias costs nothing until it is followed, and count() bounds that.
    options.setMaxAliasesForCollections(Integer.MAX_VALUE);
    reader = new StreamReader(text);
    composer = new Composer(new ParserImpl(reader, options), new KubectlScalars(), options);
  }

  Optional<Value> next() throws ManifestException {
    try {
      if (!composer.checkNode()) {
        return Optional.empty();
      }
      var document = new Value(file, "", composer.getNode());
      count(document, document.node(), 0);
      return Optional.of(document);
    } catch (MarkedYAMLException e) {
      String context =
          e.getContext() == null || e.getContextMark() == null
              ? ""
              : " (" + e.getContext() + " from line " + (e.getContextMark().getLine() + 1) + ")";
      throw invalid(e.getProblemMark().getLine() + 1, e.getProblem() + context);
    } catch (ReaderException e) {
      throw invalid(
          ManifestText.lineAfter(text.substring(0, text.indexOf(e.getCodePoint()))),
          "the character U+%04X is not allowed".formatted(e.getCodePoint()));
    } catch (YAMLException | IllegalArgumentException e) {
      // The second comes from escapes that name no character.
      throw invalid(reader.getLine() + 1, String.valueOf(e.getMessage()));
    }
  }

  private ManifestException invalid(long line, String cause) {
    return new ManifestException(file + ":" + line, "not valid YAML: " + cause);
  }

  private void count(Value document, Node node, int depth) throws ManifestException {
    if (++values > MAX_VALUES || depth > MAX_DEPTH) {
      throw document.error(
          "with its aliases expanded, the file has more than "
              + MAX_VALUES
              + " values or "
              + MAX_DEPTH
              + " levels");
    }
    if (node instanceof SequenceNode sequence) {
      for (Node item : sequence.getValue()) {
        count(document, item, depth + 1);
      }
    } else if (node instanceof MappingNode mapping) {
      for (NodeTuple field : mapping.getValue()) {
        count(document, field.getValueNode(), depth + 1);
      }
    }
  }
}
