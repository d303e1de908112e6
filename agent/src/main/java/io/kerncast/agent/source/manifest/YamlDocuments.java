package io.kerncast.agent.source.manifest;

import java.nio.file.Path;
import java.util.Optional;
import java.util.function.Supplier;
import org.yaml.snakeyaml.LoaderOptions;
import org.yaml.snakeyaml.composer.Composer;
import org.yaml.snakeyaml.error.MarkedYAMLException;
import org.yaml.snakeyaml.error.YAMLException;
import org.yaml.snakeyaml.parser.ParserImpl;
import org.yaml.snakeyaml.reader.ReaderException;
import org.yaml.snakeyaml.reader.StreamReader;

/** Parses a file one document at a time, into nodes that know their lines and are safe to walk. */
final class YamlDocuments {
  private final String file;
  private final String text;
  private final StreamReader reader;
  private final Composer composer;

  YamlDocuments(Path path) throws ManifestException {
    file = path.toString();
    text = ManifestText.read(path);
    var options = new LoaderOptions();
    options.setCodePointLimit(ManifestText.MAX_BYTES);
    // AliasExpansionLimiter bounds these two, and says more clearly what is wrong.
    options.setNestingDepthLimit(Integer.MAX_VALUE);
    options.setMaxAliasesForCollections(Integer.MAX_VALUE);
    reader = new StreamReader(text);
    composer = new Composer(new ParserImpl(reader, options), new KubectlScalars(), options);
    measure(options);
  }

  private void measure(LoaderOptions options) throws ManifestException {
    var ahead = new StreamReader(text);
    var parser = new ParserImpl(ahead, options);
    var expansion = new AliasExpansionLimiter(file);
    while (parse(ahead, () -> parser.peekEvent() != null)) {
      expansion.add(parser.getEvent());
    }
  }

  Optional<YamlValue> next() throws ManifestException {
    return parse(
        reader,
        () ->
            composer.checkNode()
                ? Optional.of(new YamlValue(file, "", composer.getNode()))
                : Optional.empty());
  }

  private <T> T parse(StreamReader from, Supplier<T> step) throws ManifestException {
    try {
      return step.get();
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
      throw invalid(from.getLine() + 1, String.valueOf(e.getMessage()));
    }
  }

  private ManifestException invalid(long line, String cause) {
    return new ManifestException(file + ":" + line, "not valid YAML: " + cause);
  }
}
