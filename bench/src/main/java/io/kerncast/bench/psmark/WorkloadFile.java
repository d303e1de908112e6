package io.kerncast.bench.psmark;

import static io.kerncast.lab.LabException.require;
import static java.nio.charset.StandardCharsets.UTF_16BE;
import static java.nio.charset.StandardCharsets.UTF_16LE;
import static java.nio.charset.StandardCharsets.UTF_8;

import io.kerncast.client.Publisher;
import io.kerncast.lab.LabException;
import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.nio.charset.Charset;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Objects;
import java.util.stream.Stream;

/** Reads workloads from CSV, as docs/benchmarks.md describes it. */
final class WorkloadFile {
  private static final int MAX_BYTES = 1 << 20;
  private static final List<String> COLUMNS =
      List.of(
          "workload",
          "device",
          "count",
          "period_ms",
          "payload_mean_bytes",
          "payload_variance",
          "check_period_ms",
          "disconnect_chance",
          "reconnect_chance");

  private WorkloadFile() {}

  static Map<String, List<DeviceType>> builtIn() {
    try (InputStream in =
        Objects.requireNonNull(WorkloadFile.class.getResourceAsStream("psmark.csv"))) {
      return parse("psmark.csv", new String(in.readAllBytes(), UTF_8));
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  static Map<String, List<DeviceType>> read(Path file) {
    try (InputStream in = Files.newInputStream(file)) {
      byte[] bytes = in.readNBytes(MAX_BYTES + 1);
      require(bytes.length <= MAX_BYTES, file + " is larger than 1 MiB");
      return parse(file.toString(), new String(bytes, charsetOf(bytes)));
    } catch (IOException e) {
      throw new LabException("cannot read " + file + " (" + e + ")");
    }
  }

  /**
   * Detects UTF-16. Everything significant is ASCII, so a legacy code page can be read as UTF-8.
   */
  private static Charset charsetOf(byte[] bytes) {
    int first = bytes.length < 2 ? -1 : ByteBuffer.wrap(bytes).getChar();
    if (first == 0xfeff || (first & 0xff00) == 0) {
      return UTF_16BE;
    }
    return first == 0xfffe || (first & 0xff) == 0 ? UTF_16LE : UTF_8;
  }

  static Map<String, List<DeviceType>> parse(String source, String text) {
    Map<String, List<DeviceType>> workloads = new LinkedHashMap<>();
    List<String> header = List.of();
    String separator = ",";
    int number = 0;
    for (String line : text.replace("\uFEFF", "").lines().toList()) {
      number++;
      if (line.matches("(?s)\\s*#.*|\\s*\"#[^\"]*\"[\\s,;]*|[\\s,;\"]*|sep=.")) {
        continue;
      }
      try {
        if (header.isEmpty()) {
          separator = line.contains(",") ? "," : line.contains(";") ? ";" : "\t";
          header = header(fields(line, separator));
        } else {
          add(workloads, new CsvRow(header, fields(line, separator), separator.equals(",")));
        }
      } catch (LabException e) {
        throw new LabException(source + ", line " + number + ": " + e.getMessage());
      }
    }
    require(!workloads.isEmpty(), source + " has no devices");
    return workloads;
  }

  /** Splits a line. A separator is inside quotes if an odd number of quotes follows it. */
  private static List<String> fields(String line, String separator) {
    require(line.length() <= 1000, "it has over 1000 characters");
    require(line.chars().filter(c -> c == '"').count() % 2 == 0, "a quote is not closed on it");
    return Stream.of(line.split(separator + "(?=(?:[^\"]*\"[^\"]*\")*[^\"]*$)", -1))
        .map(field -> field.replace("\"", "").strip())
        .toList();
  }

  private static List<String> header(List<String> given) {
    List<String> names =
        given.stream().map(name -> name.toLowerCase(Locale.ROOT).replace(' ', '_')).toList();
    List<String> others =
        names.stream().filter(name -> !name.isEmpty() && !COLUMNS.contains(name)).toList();
    for (String column : COLUMNS) {
      require(
          names.contains(column),
          "the header lacks "
              + column
              + (others.isEmpty() ? "" : " and has " + quote(String.join(",", others)))
              + "; the columns are "
              + String.join(",", COLUMNS));
      require(
          names.indexOf(column) == names.lastIndexOf(column),
          "the header has " + column + " twice");
    }
    return names;
  }

  private static String quote(String text) {
    String start = text.length() > 80 ? text.substring(0, 80) + "..." : text;
    return '"' + start.replaceAll("[\\p{C}\\p{Zl}\\p{Zp}]", "?") + '"';
  }

  private static void add(Map<String, List<DeviceType>> workloads, CsvRow row) {
    String workload = row.text("workload");
    require(
        workload.matches("[A-Za-z0-9_.-]{1,40}"),
        "a workload's name has 1 to 40 of A-Z, a-z, 0-9, _, . and -");
    double count = row.number("count", 1, 10_000);
    require(count == Math.rint(count), "count must be a whole number");
    workloads
        .computeIfAbsent(workload, _ -> new ArrayList<>())
        .add(
            new DeviceType(
                (int) count,
                row.number("period_ms", 1, 86_400_000),
                row.number("payload_mean_bytes", 0, Publisher.MAX_STREAM_MESSAGE_BYTES),
                row.number("payload_variance", 0, 1_000_000_000_000L),
                row.number("check_period_ms", 10, 86_400_000),
                row.number("disconnect_chance", 0, 1),
                row.number("reconnect_chance", 0, 1)));
  }

  /** One line's fields. If commas are not the separator, they may be decimal marks. */
  private record CsvRow(List<String> header, List<String> fields, boolean commaSeparated) {
    CsvRow {
      require(
          fields.size() == header.size(),
          "it has " + fields.size() + " fields, and the header " + header.size());
    }

    String text(String column) {
      return fields.get(header.indexOf(column));
    }

    double number(String column, long min, long max) {
      String given = text(column);
      String text = commaSeparated ? given : given.replace(',', '.');
      require(
          commaSeparated || !text.matches("[1-9]\\d{0,2}\\.\\d{3}"),
          column
              + " is "
              + quote(given)
              + ", whose mark may be for thousands or for decimals; leave it out, or add a 0");
      double value =
          text.matches("(\\d+\\.?\\d*|\\.\\d+)([eE][-+]?\\d+)?") ? Double.parseDouble(text) : -1;
      require(
          value >= min && value <= max,
          "%s must be a number from %d to %d, with no unit or mark for thousands, not %s"
              .formatted(column, min, max, quote(given)));
      return value;
    }
  }
}
