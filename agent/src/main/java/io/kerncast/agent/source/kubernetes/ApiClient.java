package io.kerncast.agent.source.kubernetes;

import io.fabric8.kubernetes.client.KubernetesClient;
import io.fabric8.kubernetes.client.KubernetesClientBuilder;
import io.fabric8.kubernetes.client.vertx.VertxHttpClientFactory;
import io.vertx.core.Vertx;
import io.vertx.core.VertxOptions;
import io.vertx.core.file.FileSystemOptions;

/**
 * Makes an API client that shares no thread with the health endpoints. Quarkus runs its own client
 * on the HTTP server's event loops, where a flood of watch events would delay the probes.
 */
final class ApiClient {
  private ApiClient() {}

  /** A client with the settings of the given one, which then stays idle. */
  static KubernetesClient onOwnThreads(KubernetesClient settings) {
    Vertx vertx =
        Vertx.vertx(
            new VertxOptions()
                .setEventLoopPoolSize(1)
                .setWorkerPoolSize(2)
                .setUseDaemonThread(true)
                .setFileSystemOptions(
                    new FileSystemOptions()
                        .setFileCachingEnabled(false)
                        .setClassPathResolvingEnabled(false)));
    return new KubernetesClientBuilder()
        .withConfig(settings.getConfiguration())
        .withKubernetesSerialization(settings.getKubernetesSerialization())
        .withHttpClientFactory(new VertxHttpClientFactory(vertx))
        .build();
  }
}
