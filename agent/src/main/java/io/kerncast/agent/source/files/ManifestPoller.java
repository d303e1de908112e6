package io.kerncast.agent.source.files;

import io.kerncast.agent.source.manifest.ManifestException;
import java.nio.file.Path;
import java.util.List;
import java.util.Optional;
import java.util.stream.IntStream;
import org.jboss.logging.Logger;

/**
 * Polls the manifest files, and reads a changed file only once it is completely written. The first
 * half of a manifest is often valid, and applying it would withdraw the rest.
 */
final class ManifestPoller {
  private static final Logger LOG = Logger.getLogger(ManifestPoller.class);

  private final List<Path> files;
  private List<String> loaded;
  private List<String> previous;
  private Optional<WritableDescriptor> writer = Optional.empty();

  ManifestPoller(ManifestSnapshot first) {
    files = first.files();
    loaded = first.version();
    previous = loaded;
  }

  /** Returns a snapshot, or throws, once for each new version of the files. */
  Optional<ManifestSnapshot> poll() throws ManifestException {
    List<String> now = ManifestSnapshot.versionOf(files);
    boolean unchanged = now.equals(previous);
    previous = now;
    if (!unchanged || now.equals(loaded) || isBeingWritten(now)) {
      return Optional.empty();
    }
    loaded = now;
    ManifestSnapshot snapshot = ManifestSnapshot.of(files);
    return ManifestSnapshot.versionOf(files).equals(now) ? Optional.of(snapshot) : Optional.empty();
  }

  private boolean isBeingWritten(List<String> now) {
    if (writer.filter(WritableDescriptor::isStillOpen).isEmpty()) {
      writer =
          WritableDescriptor.find(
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
