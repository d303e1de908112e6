package io.kerncast.bench.report;

import static java.util.stream.Collectors.joining;

import java.util.ArrayList;
import java.util.Comparator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.DoubleStream;
import java.util.stream.IntStream;

/**
 * Draws a table as SVG plots. It draws lines if a parameter has several numeric values, and
 * otherwise a dot for each system.
 */
final class PlotRenderer {
  private static final List<String> COLOURS =
      List.of(
          "#0b5fd0", "#d9480f", "#2b8a3e", "#9c36b5", "#0c9aa8", "#c79100", "#d6336c", "#495057",
          "#74b816", "#8d5524", "#7c8cf8", "#000000", "#f08c8c", "#12355b");
  private static final int WIDTH = Plot.WIDTH;

  private record Drawing(int height, String shapes) {}

  private record Point(String system, String x, Row.Summary summary, boolean lossy) {}

  private final List<String> systems;

  /** A system has one colour in all the tables. */
  PlotRenderer(List<ResultTable> tables) {
    systems =
        tables.stream()
            .flatMap(table -> table.cells.stream())
            .flatMap(cell -> cell.rows().stream())
            .map(Row::system)
            .distinct()
            .toList();
  }

  String colour(String system) {
    return systems.contains(system)
        ? COLOURS.get(systems.indexOf(system) % COLOURS.size())
        : "#ffffff";
  }

  List<Plot> of(ResultTable table) {
    int xKey = -1;
    for (int key = 0; key < table.keys.size(); key++) {
      List<String> values = table.values(key);
      if (values.size() > 1 && values.stream().allMatch(value -> value.matches("[1-9]\\d*"))) {
        xKey = key;
      }
    }
    List<Plot> plots = new ArrayList<>();
    for (Metric metric : table.compared) {
      for (Map.Entry<String, List<Point>> facet : facets(table, metric, xKey).entrySet()) {
        Drawing drawing =
            xKey < 0 ? dots(facet.getValue()) : lines(facet.getValue(), table.keys.get(xKey));
        plots.add(new Plot(metric, facet.getKey(), drawing.height(), drawing.shapes()));
      }
    }
    return plots;
  }

  /** Puts the systems' names under a plot, three to a line. */
  private Drawing withLegend(StringBuilder svg, int top, List<Point> points) {
    List<String> names = points.stream().map(Point::system).distinct().toList();
    for (int i = 0; i < names.size(); i++) {
      long x = 46 + i % 3 * 125L;
      long y = top + 12 + i / 3 * 15L;
      svg.append(
              "<rect x='%s' y='%s' width='9' height='9' fill='%s'/>"
                  .formatted(x, y - 8, colour(names.get(i))))
          .append(text(x + 13, y, "start", names.get(i)));
    }
    return new Drawing(top + 4 + Math.ceilDiv(names.size(), 3) * 15, svg.toString());
  }

  private static Map<String, List<Point>> facets(ResultTable table, Metric metric, int xKey) {
    Map<String, List<Point>> facets = new LinkedHashMap<>();
    for (Cell cell : table.cells) {
      String name =
          IntStream.range(0, table.keys.size())
              .filter(key -> key != xKey)
              .mapToObj(key -> table.keys.get(key) + ": " + cell.keys().get(key))
              .collect(joining(", "));
      String x = xKey < 0 ? "" : cell.keys().get(xKey);
      for (Row row : cell.rows()) {
        row.summary(metric)
            .filter(summary -> summary.value() > 0)
            .ifPresent(
                summary ->
                    facets
                        .computeIfAbsent(name, _ -> new ArrayList<>())
                        .add(new Point(row.system(), x, summary, row.lostAny())));
      }
    }
    return facets;
  }

  private Drawing lines(List<Point> points, String key) {
    LogAxis x = LogAxis.around(points.stream().mapToDouble(PlotRenderer::xValue), 46, WIDTH - 4);
    LogAxis y = LogAxis.around(extremes(points), 236, 6);
    StringBuilder svg = new StringBuilder();
    for (double tick : y.ticks()) {
      svg.append(line(46, y.pixel(tick), WIDTH - 4, y.pixel(tick), "#e1e6ec"))
          .append(text(42, y.pixel(tick) + 4, "end", LogAxis.label(tick)));
    }
    points.stream()
        .map(Point::x)
        .distinct()
        .forEach(
            tick ->
                svg.append(text(x.pixel(Double.parseDouble(tick)), 250, "middle", shorten(tick))));
    svg.append(text(WIDTH / 2 + 20, 266, "middle", key));
    for (String system : systems) {
      List<Point> own =
          points.stream()
              .filter(point -> point.system().equals(system))
              .sorted(Comparator.comparingDouble(PlotRenderer::xValue))
              .toList();
      String path =
          own.stream()
              .map(point -> x.pixel(xValue(point)) + "," + y.pixel(point.summary().value()))
              .collect(joining(" "));
      svg.append(
          "<polyline fill='none' stroke-width='1.5' stroke='%s' points='%s'/>"
              .formatted(colour(system), path));
      for (Point point : own) {
        long at = x.pixel(xValue(point));
        svg.append(
                line(
                    at,
                    y.pixel(point.summary().min()),
                    at,
                    y.pixel(point.summary().max()),
                    colour(system)))
            .append(mark(point, at, y.pixel(point.summary().value())));
      }
    }
    return withLegend(svg, 270, points);
  }

  private Drawing dots(List<Point> points) {
    LogAxis x = LogAxis.around(extremes(points), 115, WIDTH - 55);
    int bottom = 20 * points.size() + 4;
    StringBuilder svg = new StringBuilder();
    for (double tick : x.ticks()) {
      svg.append(line(x.pixel(tick), 0, x.pixel(tick), bottom, "#e1e6ec"))
          .append(text(x.pixel(tick), bottom + 13, "middle", LogAxis.label(tick)));
    }
    int y = 12;
    for (Point point : points) {
      svg.append(text(108, y + 4, "end", point.system()))
          .append(
              line(
                  x.pixel(point.summary().min()),
                  y,
                  x.pixel(point.summary().max()),
                  y,
                  colour(point.system())))
          .append(mark(point, x.pixel(point.summary().value()), y))
          .append(text(WIDTH - 2, y + 4, "end", LogAxis.label(point.summary().value())));
      y += 20;
    }
    return new Drawing(bottom + 18, svg.toString());
  }

  private static double xValue(Point point) {
    return Double.parseDouble(point.x());
  }

  private static String shorten(String number) {
    long value = Long.parseLong(number);
    return value > 1024 && value % 1024 == 0 ? value / 1024 + "K" : number;
  }

  private static DoubleStream extremes(List<Point> points) {
    return points.stream()
        .map(Point::summary)
        .flatMapToDouble(it -> DoubleStream.of(it.min(), it.max()))
        .filter(value -> value > 0);
  }

  private String mark(Point point, long x, long y) {
    String colour = colour(point.system());
    return "<circle cx='%s' cy='%s' r='3.5' stroke='%s' fill='%s'>%s</circle>"
        .formatted(
            x,
            y,
            colour,
            point.lossy() ? "#fff" : colour,
            HtmlReport.tag(
                "title", point.system() + ": " + Metric.number(point.summary().value())));
  }

  private static String line(long x1, long y1, long x2, long y2, String colour) {
    return "<line x1='%s' y1='%s' x2='%s' y2='%s' stroke='%s'/>".formatted(x1, y1, x2, y2, colour);
  }

  private static String text(long x, long y, String anchor, String text) {
    return "<text x='%s' y='%s' text-anchor='%s'>%s</text>"
        .formatted(x, y, anchor, HtmlReport.escape(text));
  }
}
