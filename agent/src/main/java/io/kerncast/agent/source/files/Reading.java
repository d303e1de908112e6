package io.kerncast.agent.source.files;

import io.kerncast.agent.source.manifest.ManifestException;
import io.kerncast.agent.source.manifest.Manifests;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.BasicFileAttributes;
import java.util.List;

/**
 * What the files said at one time.
 *
 * @param version taken before they were read, so that a change during the reading shows
 */
public record Reading(List<Path> files, List<String> version, Manifests manifests) {
  public static Reading of(List<Path> files) throws ManifestException {
    return new Reading(files, versionOf(files), Manifests.read(files));
  }

  public String broker() {
    return manifests.broker().getMetadata().getName();
  }

  static List<String> versionOf(List<Path> files) {
    return files.stream().map(Reading::versionOf).toList();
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
