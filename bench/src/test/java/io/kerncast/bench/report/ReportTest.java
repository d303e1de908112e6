package io.kerncast.bench.report;

import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.ObjectMapper;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import javax.xml.parsers.DocumentBuilderFactory;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.w3c.dom.Document;

class ReportTest {
  private static Row row(String system, double lost, double... means) {
    return new Row(
        system,
        Arrays.stream(means)
            .mapToObj(mean -> new Sample().put(Metric.MEAN_US, mean).put(Metric.LOST, lost))
            .toList(),
        "");
  }

  @Test
  void aRowHasItsMedianRangeRatioAndAllItsLosses() {
    ResultTable table =
        new ResultTable("t", "T", "bytes")
            .comparing(Metric.MEAN_US)
            .showing(Metric.LOST, Metric.P99_US);
    Cell cell = new Cell(List.of("64"), List.of(row("a", 0, 10), row("b", 1, 90, 20, 25)));
    assertThat(table.formatRow(cell, cell.rows().getLast()))
        .containsExactly("64", "b", "25", "20-90", "2.5x", "3", "-");
  }

  @Test
  void aSystemThatLosesCannotWinAndACloseWinIsMarked() {
    assertThat(
            new Cell(List.of(), List.of(row("lossy", 1, 1), row("a", 0, 10), row("b", 0, 20)))
                .winner(Metric.MEAN_US))
        .isEqualTo("a");
    assertThat(
            new Cell(List.of(), List.of(row("a", 0, 5, 10, 30), row("b", 0, 20)))
                .winner(Metric.MEAN_US))
        .isEqualTo("a~");
  }

  @Test
  void roundingHidesNoLossAndNoOtherPath() {
    assertThat(Metric.ON_PATH_PERCENT.format(99.99)).isEqualTo("99.9");
    assertThat(Metric.LOST_PERCENT.format(0.0001)).isEqualTo("0.0001");
  }

  @Test
  void eachPlotIsAWellFormedFileInItsFolder(@TempDir Path folder) throws Exception {
    Report report = new Report("s", System.out, null, null, folder);
    ResultTable table = new ResultTable("t", "T", "workload", "nodes").comparing(Metric.MEAN_US);
    for (String nodes : List.of("1", "2")) {
      Row row = new Row("a&b", List.of(new Sample().put(Metric.MEAN_US, 5)), "");
      report.add(table, new Cell(List.of("../<x>", nodes), List.of(row)));
    }
    report.finish();
    Path file = folder.resolve("s-t-mean-us-workload-..-x-.svg");
    assertThat(folder.toFile().list()).containsExactly(file.getFileName().toString());
    Document svg = DocumentBuilderFactory.newInstance().newDocumentBuilder().parse(file.toFile());
    assertThat(svg.getElementsByTagName("circle").getLength()).isEqualTo(2);
    assertThat(svg.getDocumentElement().getTextContent()).contains("a&b", "../<x>");
  }

  @Test
  void aBrokersErrorMessageIsEscaped() throws Exception {
    Report report = new Report("s", System.out, null, null, null);
    report.add(
        new ResultTable("t", "T"),
        new Cell(List.of(), List.of(new Row("a", List.of(), "<script>\"\\"))));
    assertThat(HtmlReport.of(report)).contains("&lt;script&gt;").doesNotContain("<script>");
    assertThat(new ObjectMapper().readTree(JsonReport.of(report)).findValuesAsText("problem"))
        .containsExactly("<script>\"\\");
  }
}
