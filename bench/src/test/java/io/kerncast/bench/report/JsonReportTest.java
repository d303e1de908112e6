package io.kerncast.bench.report;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.ObjectMapper;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.io.PrintStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class JsonReportTest {
  private static Sample sample(double meanMicros, double perSecond, double lost) {
    return new Sample()
        .put(Metric.MEAN_US, meanMicros)
        .put(Metric.DELIVERIES_PER_SECOND, perSecond)
        .put(Metric.LOST, lost)
        .put(Metric.P99_US, Double.NaN);
  }

  /** Writes a report that uses every field, and every kind of number and of escaped character. */
  private static void writeReport(Path file) {
    PrintStream discarded = new PrintStream(OutputStream.nullOutputStream());
    Report report = new Report("libraries", discarded, file, null, null);
    report.addFact("Machine", "2 CPUs (\"quoted\", back\\slash, tab\t, µ, 🙂)");
    report.addFact("net.core.rmem_max", "212992");

    Row first = new Row("kerncast", List.of(sample(12.5, 2e7, 0), sample(1.0 / 3, 3e7, 0)), "");
    Row lossy = new Row("nats", List.of(sample(1e-4, 1000, 7).remark("overloaded")), "");
    Row absent = new Row("redis", List.of(), "absent (Debian: redis-server)");
    ResultTable latency =
        new ResultTable("latency", "Latency", "subscribers", "bytes")
            .comparing(Metric.MEAN_US, Metric.DELIVERIES_PER_SECOND)
            .showing(Metric.LOST)
            .withWinners();
    report.add(latency, new Cell(List.of("1", "1024"), List.of(first, lossy, absent)));
    report.add(latency, new Cell(List.of("2", "1024"), List.of(absent, lossy)));
    report.add(
        new ResultTable("loss", "Loss", "offered as").comparing(Metric.LOST),
        new Cell(List.of("burst"), List.of(first, lossy)));
    report.finish();
  }

  /** Release 0.1.0 wrote version-1.json from the same report. Never regenerate that file. */
  @Test
  void versionOneKeepsItsFieldsTypesAndValues(@TempDir Path folder) throws IOException {
    Path file = folder.resolve("report.json");
    writeReport(file);
    ObjectMapper mapper = new ObjectMapper();
    try (InputStream released = JsonReportTest.class.getResourceAsStream("version-1.json")) {
      assertThat(mapper.readTree(Files.readString(file, US_ASCII)).toPrettyString())
          .isEqualTo(mapper.readTree(released).toPrettyString());
    }
  }
}
