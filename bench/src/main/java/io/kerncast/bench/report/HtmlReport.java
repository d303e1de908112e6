package io.kerncast.bench.report;

import java.util.List;
import java.util.stream.Stream;

/** Formats a report as one HTML page, which has no script and loads no other file. */
final class HtmlReport {
  private static final String STYLE =
      """
      body{font:15px/1.45 system-ui,sans-serif;color:#1c2430;background:#fff;max-width:1340px;margin:2em auto;padding:0 1em}
      h2{margin-top:2em;font-size:1.2em;border-bottom:1px solid #ccd3dc}
      dl{display:grid;grid-template-columns:max-content 1fr;gap:0 1em;font-size:13px}
      dt{color:#5a6675}dd{margin:0;overflow-wrap:anywhere}
      .plots{display:flex;flex-wrap:wrap;gap:1em 1.5em;align-items:flex-start;margin:1em 0}
      figure{margin:0;max-width:100%}figcaption{font-size:13px;max-width:420px}
      svg{max-width:100%;height:auto;font-size:11px}
      .scroll{overflow-x:auto}
      table{border-collapse:collapse;font-size:13px;font-variant-numeric:tabular-nums}
      td,th{padding:2px 8px;text-align:right;white-space:nowrap}th{background:#eef1f5}
      tbody{border-top:1px solid #ccd3dc}
      td.note{text-align:left;white-space:normal;color:#5a6675}tr.lossy{color:#a3261c}
      """;

  private HtmlReport() {}

  static String of(Report report) {
    String title = escape("kerncast bench " + report.suite);
    StringBuilder page = new StringBuilder("<!doctype html>\n<html lang=en><meta charset=utf-8>");
    page.append("<meta name=viewport content='width=device-width'>");
    page.append("<title>%s</title><style>%s</style><h1>%s</h1><dl>".formatted(title, STYLE, title));
    report.facts.forEach((name, value) -> page.append(tag("dt", name)).append(tag("dd", value)));
    page.append("</dl>")
        .append(
            tag(
                "p",
                Report.LEGEND
                    + " In plots, whiskers span the repeats, and a hollow mark means that messages were lost; in tables, such a row is red."));
    PlotRenderer renderer = new PlotRenderer(report.tables);
    for (ResultTable table : report.tables) {
      page.append('\n').append(tag("h2", table.title)).append("<div class=plots>");
      renderer.of(table).forEach(plot -> page.append(plot.html()));
      page.append("</div>");
      if (table.showsWinners) {
        page.append(winners(table, renderer));
      }
      page.append(table(table));
    }
    return page.append("</html>\n").toString();
  }

  private static String table(ResultTable table) {
    StringBuilder html = new StringBuilder("<div class=scroll><table><thead><tr>");
    table.headings().forEach(heading -> html.append(tag("th", heading)));
    int columns = table.headings().size();
    for (Cell cell : table.cells) {
      html.append("\n<tbody>");
      for (Row row : cell.rows()) {
        List<String> texts = table.formatRow(cell, row);
        html.append(row.lostAny() ? "<tr class=lossy>" : "<tr>");
        texts.forEach(text -> html.append(tag("td", text)));
        if (!row.problem().isEmpty()) {
          html.append(note(columns - texts.size(), row.problem()));
        }
        row.remarks()
            .forEach(
                remark -> html.append("<tr>").append(note(columns, row.system() + ": " + remark)));
      }
    }
    html.append("</table></div><dl>");
    Stream.concat(table.compared.stream(), table.others.stream())
        .forEach(
            metric -> html.append(tag("dt", metric.heading)).append(tag("dd", metric.description)));
    return html.append("</dl>").toString();
  }

  private static String winners(ResultTable table, PlotRenderer renderer) {
    StringBuilder html =
        new StringBuilder(tag("h3", "The best " + Report.WINNERS_LEGEND))
            .append("<div class=plots>");
    for (Metric metric : table.compared) {
      html.append("<figure class=scroll>")
          .append(tag("figcaption", metric.description))
          .append("<table><tr>");
      List<List<String>> lines = table.winners(metric);
      lines.getFirst().forEach(text -> html.append(tag("th", text)));
      for (List<String> line : lines.subList(1, lines.size())) {
        html.append("<tr>").append(tag("th", line.getFirst()));
        for (String name : line.subList(1, line.size())) {
          html.append(
              "<td style='background:%s44'>%s</td>"
                  .formatted(renderer.colour(name.replace("~", "")), escape(name)));
        }
      }
      html.append("</table></figure>");
    }
    return html.append("</div>").toString();
  }

  private static String note(int columns, String text) {
    return "<td class=note colspan=%s>%s</td>".formatted(columns, escape(text));
  }

  static String tag(String name, String text) {
    return "<" + name + ">" + escape(text) + "</" + name + ">";
  }

  static String escape(String text) {
    return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;");
  }
}
