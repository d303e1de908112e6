package io.kerncast.agent.source.files;

import static java.nio.file.LinkOption.NOFOLLOW_LINKS;
import static java.nio.file.attribute.PosixFilePermission.OWNER_WRITE;

import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;

/** A process's descriptor, as {@code /proc/PID/fd/N}, by which it can write to a file. */
record OpenForWriting(Path descriptor, Path file) {
  /** Among the processes that this one may look into. */
  static Optional<OpenForWriting> find(List<Path> files) {
    List<Path> real = files.stream().flatMap(OpenForWriting::realPath).toList();
    return entries(Path.of("/proc"))
        .filter(entry -> Character.isDigit(entry.getFileName().toString().charAt(0)))
        .flatMap(process -> entries(process.resolve("fd")))
        .flatMap(each -> target(each).map(file -> new OpenForWriting(each, file)).stream())
        .filter(open -> real.contains(open.file) && open.lasts())
        .findFirst();
  }

  String process() {
    return descriptor.getName(1).toString();
  }

  boolean lasts() {
    try {
      // The link's own permissions tell how the file was opened.
      return target(descriptor).equals(Optional.of(file))
          && Files.getPosixFilePermissions(descriptor, NOFOLLOW_LINKS).contains(OWNER_WRITE);
    } catch (IOException closed) {
      return false;
    }
  }

  private static Optional<Path> target(Path descriptor) {
    try {
      return Optional.of(Files.readSymbolicLink(descriptor));
    } catch (IOException closed) {
      return Optional.empty();
    }
  }

  private static Stream<Path> realPath(Path file) {
    try {
      return Stream.of(file.toRealPath());
    } catch (IOException absent) {
      return Stream.empty();
    }
  }

  /** None for a process that has ended, or is another user's. */
  private static Stream<Path> entries(Path folder) {
    return Stream.ofNullable(folder.toFile().listFiles()).flatMap(Stream::of).map(File::toPath);
  }
}
