package io.kerncast.operator;

import jakarta.inject.Singleton;
import org.eclipse.microprofile.health.HealthCheck;
import org.eclipse.microprofile.health.HealthCheckResponse;
import org.eclipse.microprofile.health.Readiness;

/** Readiness. Liveness has no check, since a restart does not bring an API server back. */
@Readiness
@Singleton
final class WatchesCheck implements HealthCheck {
  private final OperatorProcess process;

  WatchesCheck(OperatorProcess process) {
    this.process = process;
  }

  @Override
  public HealthCheckResponse call() {
    return HealthCheckResponse.named("watches").status(process.isWatching()).build();
  }
}
