package io.kerncast.operator;

import jakarta.inject.Singleton;
import org.eclipse.microprofile.health.HealthCheck;
import org.eclipse.microprofile.health.HealthCheckResponse;
import org.eclipse.microprofile.health.Readiness;

/**
 * Reports the operator as ready while its watches are healthy. There is no liveness check, since a
 * restart does not bring an API server back.
 */
@Readiness
@Singleton
final class WatchesReadinessCheck implements HealthCheck {
  private final OperatorProcess process;

  WatchesReadinessCheck(OperatorProcess process) {
    this.process = process;
  }

  @Override
  public HealthCheckResponse call() {
    return HealthCheckResponse.named("watches").status(process.isWatching()).build();
  }
}
