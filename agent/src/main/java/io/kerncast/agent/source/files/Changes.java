package io.kerncast.agent.source.files;

import io.kerncast.agent.source.manifest.ManifestException;
import java.nio.file.Path;
import java.util.List;
import java.util.Optional;
import java.util.stream.IntStream;
import org.jboss.logging.Logger;

/**
 * Reads changed files once they are whole. The first half of a manifest is often a valid one, and
 * applying it would withdraw the rest.
 */
final class Changes {
  private static final Logger LOG = Logger.getLogger(Changes.class);

  private final List<Path> files;
  private List<String> loaded;
  private List<String> previous;
  private Optional<OpenForWriting> writer = Optional.empty();

  Changes(Reading first) {
    files = first.files();
    loaded = first.version();
    previous = loaded;
  }

  /** Call at intervals. Each version of the files gives one reading, or one exception. */
  Optional<Reading> poll() throws ManifestException {
    List<String> now = Reading.versionOf(files);
    boolean settled = now.equals(previous);
    previous = now;
    if (!settled || now.equals(loaded) || isBeingWritten(now)) {
      return Optional.empty();
    }
    loaded = now;
    Reading reading = Reading.of(files);
    return Reading.versionOf(files).equals(now) ? Optional.of(reading) : Optional.empty();
  }

  private boolean isBeingWritten(List<String> now) {
    if (writer.filter(OpenForWriting::lasts).isEmpty()) {
      writer =
          OpenForWriting.find(
              IntStream.range(0, files.size())
                  .filter(i -> !now.get(i).equals(loaded.get(i)))
                  .mapToObj(files::get)
                  .toList());
      writer.ifPresent(
          found ->
              LOG.warnf(
                  "The changed manifests wait until process %s, which is writing %s, closes it",
                  found.process(), found.file()));
    }
    return writer.isPresent();
  }
}
