package io.kerncast.e2e.cluster;

import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.security.GeneralSecurityException;
import java.security.KeyStore;
import java.security.cert.CertificateFactory;
import java.time.Duration;
import java.util.Base64;
import java.util.Iterator;
import java.util.concurrent.Semaphore;
import java.util.function.BiConsumer;
import java.util.stream.Stream;
import javax.net.ssl.SSLContext;
import javax.net.ssl.TrustManagerFactory;

/** Calls the local cluster's API server over HTTP/2, where a kubectl for each call is too slow. */
final class DirectApiClient implements AutoCloseable {
  private static final ObjectMapper JSON = new ObjectMapper();
  // Fewer than the streams that the API server allows on one connection.
  private static final int MAX_IN_FLIGHT = 64;
  private static final int TOO_MANY_REQUESTS = 429;

  private final String server;
  private final String token;
  private final HttpClient requests;
  // On a connection of their own, so that events do not wait behind responses.
  private final HttpClient watches;
  private final Semaphore inFlight = new Semaphore(MAX_IN_FLIGHT, true);

  DirectApiClient(TestCluster cluster, String token) throws IOException, GeneralSecurityException {
    JsonNode config =
        JSON.readTree(cluster.kubectl("config", "view", "--raw", "-o=json").run())
            .at("/clusters/0/cluster");
    SSLContext tls =
        trusting(Base64.getDecoder().decode(config.get("certificate-authority-data").asText()));
    this.server = config.get("server").asText();
    this.token = token;
    this.requests = HttpClient.newBuilder().sslContext(tls).build();
    this.watches = HttpClient.newBuilder().sslContext(tls).build();
  }

  /** A server-side apply of a JSON or YAML manifest. */
  void apply(String path, String manifest) {
    patch(path + "?fieldManager=benchmark&force=true", "application/apply-patch+yaml", manifest);
  }

  void merge(String path, String patch) {
    patch(path, "application/merge-patch+json", patch);
  }

  /** Passes on each event's type and object, starting with the objects that exist, until closed. */
  void watch(String path, BiConsumer<String, JsonNode> listener)
      throws IOException, InterruptedException {
    HttpRequest request =
        to(path + (path.contains("?") ? "&" : "?") + "watch=true&resourceVersion=0").build();
    HttpResponse<Stream<String>> response =
        watches.send(request, HttpResponse.BodyHandlers.ofLines());
    try (Stream<String> lines = response.body()) {
      assertThat(response.statusCode()).as("status of the watch on %s", path).isEqualTo(200);
      for (Iterator<String> events = lines.iterator(); events.hasNext(); ) {
        JsonNode event = JSON.readTree(events.next());
        String type = event.get("type").asText();
        assertThat(type)
            .as("event of the watch on %s: %s", path, event.at("/object/message"))
            .isNotEqualTo("ERROR");
        listener.accept(type, event.get("object"));
      }
    }
    throw new ClusterException("the API server ended the watch on " + path);
  }

  @Override
  public void close() {
    requests.shutdownNow();
    watches.shutdownNow();
  }

  private void patch(String path, String contentType, String body) {
    HttpRequest request =
        to(path)
            .header("Content-Type", contentType)
            .method("PATCH", HttpRequest.BodyPublishers.ofString(body))
            .build();
    inFlight.acquireUninterruptibly();
    try {
      HttpResponse<String> response = requests.send(request, HttpResponse.BodyHandlers.ofString());
      while (response.statusCode() == TOO_MANY_REQUESTS) {
        Thread.sleep(
            Duration.ofSeconds(response.headers().firstValueAsLong("Retry-After").orElse(1)));
        response = requests.send(request, HttpResponse.BodyHandlers.ofString());
      }
      assertThat(response.statusCode())
          .as("answer to %s: %s", path, response.body())
          .isIn(200, 201);
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
      throw new ClusterException("interrupted while writing " + path);
    } finally {
      inFlight.release();
    }
  }

  private HttpRequest.Builder to(String path) {
    return HttpRequest.newBuilder(URI.create(server + path))
        .header("Authorization", "Bearer " + token);
  }

  private static SSLContext trusting(byte[] authority)
      throws IOException, GeneralSecurityException {
    KeyStore store = KeyStore.getInstance(KeyStore.getDefaultType());
    store.load(null, null);
    store.setCertificateEntry(
        "ca",
        CertificateFactory.getInstance("X.509")
            .generateCertificate(new ByteArrayInputStream(authority)));
    var trust = TrustManagerFactory.getInstance(TrustManagerFactory.getDefaultAlgorithm());
    trust.init(store);
    SSLContext tls = SSLContext.getInstance("TLS");
    tls.init(null, trust.getTrustManagers(), null);
    return tls;
  }
}
