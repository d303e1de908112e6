package io.kerncast.edge.metrics;

import io.vertx.core.Handler;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.core.http.HttpServerResponse;
import java.util.concurrent.Executor;
import java.util.function.BooleanSupplier;

/**
 * Serves health checks and metrics over HTTP. The event loop answers, so a stuck loop fails them.
 */
public record HttpProbes(Executor loop, EdgeMetrics metrics, BooleanSupplier isReady)
    implements Handler<HttpServerRequest> {
  @Override
  public void handle(HttpServerRequest request) {
    String path = String.valueOf(request.path());
    HttpServerResponse response = request.response();
    loop.execute(
        () -> {
          switch (path) {
            case "/q/health/live" -> health(response, true);
            case "/q/health/ready" -> health(response, isReady.getAsBoolean());
            case "/q/metrics" ->
                response.putHeader("Content-Type", EdgeMetrics.CONTENT_TYPE).end(metrics.scrape());
            default -> response.setStatusCode(404).end();
          }
        });
  }

  private static void health(HttpServerResponse response, boolean up) {
    response
        .setStatusCode(up ? 200 : 503)
        .putHeader("Content-Type", "application/json")
        .end("{\"status\": \"" + (up ? "UP" : "DOWN") + "\"}\n");
  }
}
