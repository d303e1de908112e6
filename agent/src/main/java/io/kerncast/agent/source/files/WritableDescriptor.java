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

/** A file descriptor, given as {@code /proc/PID/fd/N}, that a process has open for writing. */
record WritableDescriptor(Path descriptor, Path file) {
  /** Finds a writer of one of the files, among the processes that this one may inspect. */
  static Optional<WritableDescriptor> find(List<Path> files) {
    List<Path> real = files.stream().flatMap(WritableDescriptor::realPath).toList();
    return entries(Path.of("/proc"))
        .filter(entry -> Character.isDigit(entry.getFileName().toString().charAt(0)))
        .flatMap(process -> entries(process.resolve("fd")))
        .flatMap(each -> target(each).map(file -> new WritableDescriptor(each, file)).stream())
        .filter(open -> real.contains(open.file) && open.isStillOpen())
        .findFirst();
  }

  String process() {
    return descriptor.getName(1).toString();
  }

  boolean isStillOpen() {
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

  /** Empty for a process that has ended or belongs to another user. */
  private static Stream<Path> entries(Path folder) {
    return Stream.ofNullable(folder.toFile().listFiles()).flatMap(Stream::of).map(File::toPath);
  }
}
