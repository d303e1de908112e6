package io.kerncast.edge.access;

import java.io.IOException;
import java.io.InputStream;
import java.nio.file.AccessDeniedException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.function.Function;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * A value that is parsed from files, and reloaded when their content changes. It compares content
 * and not times, because Kubernetes updates a Secret by swapping a link.
 */
public final class WatchedFiles<T> {
  private static final Logger LOG = LoggerFactory.getLogger(WatchedFiles.class);
  private static final int MAX_BYTES = 16 << 20;

  private final String name;
  private final List<Path> files;
  private final Function<byte[][], T> parser;
  private byte[][] used;
  private byte[][] seen;
  private String lastProblem = "";
  private volatile T value;

  /** The parser throws an IllegalArgumentException that names what is wrong. */
  public WatchedFiles(List<Path> files, Function<byte[][], T> parser) throws IOException {
    this.name = String.join(" and ", files.stream().map(Path::toString).toList());
    this.files = files;
    this.parser = parser;
    used = read(files);
    seen = used;
    value = parse(name, parser, used);
  }

  public T get() {
    return value;
  }

  /**
   * Reloads once two polls read the same new content, which is then not half written. Returns
   * whether it reloaded.
   */
  public boolean poll() {
    try {
      byte[][] before = seen;
      seen = read(files);
      if (Arrays.deepEquals(seen, used) || !Arrays.deepEquals(seen, before)) {
        return false;
      }
      used = seen;
      lastProblem = "";
      value = parse(name, parser, used);
      LOG.info("Reloaded {}", name);
      return true;
    } catch (IOException e) {
      if (!lastProblem.equals(e.getMessage())) {
        lastProblem = String.valueOf(e.getMessage());
        LOG.warn("Going on as before: {}", lastProblem);
      }
      return false;
    }
  }

  private static <T> T parse(String name, Function<byte[][], T> parser, byte[][] contents)
      throws IOException {
    try {
      return parser.apply(contents);
    } catch (IllegalArgumentException e) {
      throw new IOException(name + ": " + e.getMessage(), e);
    }
  }

  private static byte[][] read(List<Path> files) throws IOException {
    byte[][] contents = new byte[files.size()][];
    for (int i = 0; i < contents.length; i++) {
      try (InputStream in = Files.newInputStream(files.get(i))) {
        contents[i] = in.readNBytes(MAX_BYTES + 1);
        if (contents[i].length > MAX_BYTES) {
          throw new IOException("it is larger than 16 MiB");
        }
      } catch (IOException e) {
        String cause =
            switch (e) {
              case NoSuchFileException _ -> "there is no such file";
              case AccessDeniedException _ -> "permission denied";
              default -> e.getMessage();
            };
        throw new IOException("cannot read " + files.get(i) + ": " + cause, e);
      }
    }
    return contents;
  }
}
