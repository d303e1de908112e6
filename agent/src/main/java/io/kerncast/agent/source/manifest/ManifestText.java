package io.kerncast.agent.source.manifest;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import java.nio.CharBuffer;
import java.nio.charset.Charset;
import java.nio.charset.CoderResult;
import java.nio.charset.StandardCharsets;
import java.nio.file.AccessDeniedException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;

/** Reads a file as text, in the encodings that YAML allows. */
final class ManifestText {
  private static final int MAX_MEBIBYTES = 4;
  static final int MAX_BYTES = MAX_MEBIBYTES << 20;

  private ManifestText() {}

  static String read(Path file) throws ManifestException {
    byte[] bytes = bytesOf(file);
    Charset charset = charsetOf(bytes);
    CharBuffer text = CharBuffer.allocate(bytes.length);
    CoderResult result = charset.newDecoder().decode(ByteBuffer.wrap(bytes), text, true);
    String decoded = text.flip().toString();
    if (result.isError()) {
      throw new ManifestException(
          file + ":" + lineAfter(decoded),
          "this is not " + charset + " text; save the file as UTF-8");
    }
    // Not only at the start: joining files with cat leaves each one's byte-order mark in place.
    return decoded.replaceAll("(?m)^\uFEFF", "");
  }

  /** The number of the line on which the character after this text stands. */
  static long lineAfter(String text) {
    return (text + ".").lines().count();
  }

  private static byte[] bytesOf(Path file) throws ManifestException {
    try (InputStream in = Files.newInputStream(file)) {
      byte[] bytes = in.readNBytes(MAX_BYTES + 1);
      if (bytes.length > MAX_BYTES) {
        throw new ManifestException(
            file + ":1",
            "the file is larger than " + MAX_MEBIBYTES + " MiB; split it into several");
      }
      return bytes;
    } catch (NoSuchFileException e) {
      throw new ManifestException(file.toString(), "no such file");
    } catch (AccessDeniedException e) {
      throw new ManifestException(file.toString(), "permission denied");
    } catch (IOException e) {
      throw new ManifestException(file.toString(), "cannot be read: " + e.getMessage());
    }
  }

  // A manifest starts with a byte-order mark or with ASCII, whose zero bytes give the encoding
  // away.
  private static Charset charsetOf(byte[] bytes) {
    int head = bytes.length < Integer.BYTES ? -1 : ByteBuffer.wrap(bytes).getInt();
    int firstTwo = head >>> 16;
    if (firstTwo == 0) {
      return StandardCharsets.UTF_32BE;
    }
    if ((head & 0xffff) == 0) {
      return StandardCharsets.UTF_32LE;
    }
    if (firstTwo == 0xfeff || (firstTwo & 0xff00) == 0) {
      return StandardCharsets.UTF_16BE;
    }
    return firstTwo == 0xfffe || (firstTwo & 0xff) == 0 ? StandardCharsets.UTF_16LE : UTF_8;
  }
}
