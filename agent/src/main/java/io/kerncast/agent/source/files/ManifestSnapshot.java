package io.kerncast.agent.source.files;

import io.kerncast.agent.source.manifest.ManifestException;
import io.kerncast.agent.source.manifest.Manifests;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.BasicFileAttributes;
import java.util.List;

/**
 * The contents of the manifest files at one time.
 *
 * @param version each file's identity, time and size, taken before reading so that a concurrent
 *     change is noticed
 */
public record ManifestSnapshot(List<Path> files, List<String> version, Manifests manifests) {
  public static ManifestSnapshot of(List<Path> files) throws ManifestException {
    return new ManifestSnapshot(files, versionOf(files), Manifests.read(files));
  }

  public String broker() {
    return manifests.broker().getMetadata().getName();
  }

  static List<String> versionOf(List<Path> files) {
    return files.stream().map(ManifestSnapshot::versionOf).toList();
  }

  private static String versionOf(Path file) {
    try {
      BasicFileAttributes attributes = Files.readAttributes(file, BasicFileAttributes.class);
      return attributes.fileKey() + " " + attributes.lastModifiedTime() + " " + attributes.size();
    } catch (IOException e) {
      return "unreadable";
    }
  }
}
