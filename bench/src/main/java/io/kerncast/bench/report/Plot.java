package io.kerncast.bench.report;

/**
 * One rendered plot of one metric.
 *
 * @param facet the parameters that all of its points share
 * @param shapes SVG elements, {@link #WIDTH} pixels across
 */
record Plot(Metric metric, String facet, int height, String shapes) {
  static final int WIDTH = 420;

  private static final int CAPTION_HEIGHT = 40;

  private String direction() {
    return metric.moreIsBetter() ? "higher is better" : "lower is better";
  }

  String html() {
    return "<figure><figcaption>%s (%s)<br>%s</figcaption>"
            .formatted(
                HtmlReport.tag("b", metric.description), direction(), HtmlReport.escape(facet))
        + "<svg role='img' width='%1$s' height='%2$s' viewBox='0 0 %1$s %2$s'>%3$s</svg></figure>\n"
            .formatted(WIDTH, height, shapes);
  }

  /** Returns the plot as a standalone SVG file. */
  String svg() {
    return """
    <svg xmlns='http://www.w3.org/2000/svg' width='%1$s' height='%2$s' viewBox='-6 -%3$s %1$s %2$s' font-family='sans-serif' font-size='11'>
    <rect x='-6' y='-%3$s' width='100%%' height='100%%' fill='#fff'/>
    <text y='-24' font-weight='bold'>%4$s</text><text y='-9'>%5$s</text>
    %6$s
    </svg>
    """
        .formatted(
            WIDTH + 12,
            height + CAPTION_HEIGHT + 4,
            CAPTION_HEIGHT,
            HtmlReport.escape(metric.description),
            HtmlReport.escape(facet + " (" + direction() + ")"),
            shapes);
  }
}
