package io.kerncast.operator;

import io.fabric8.kubernetes.client.Config;
import io.fabric8.kubernetes.client.KubernetesClientException;
import io.fabric8.kubernetes.client.internal.CertUtils;
import io.quarkus.kubernetes.client.KubernetesConfigCustomizer;
import jakarta.inject.Singleton;
import java.io.IOException;
import java.io.InputStream;
import java.security.cert.CertificateException;
import java.security.cert.CertificateFactory;

/**
 * Takes the algorithm of a kubeconfig's key from its certificate. Fabric8 assumes that every PKCS
 * #8 key is RSA, and so cannot use the elliptic-curve keys that OpenSSL writes.
 */
@Singleton
final class ClientKeyAlgorithm implements KubernetesConfigCustomizer {
  @Override
  public void customize(Config config) {
    if (config.getClientCertData() == null && config.getClientCertFile() == null) {
      return;
    }
    try (InputStream pem =
        CertUtils.getInputStreamFromDataOrFile(
            config.getClientCertData(), config.getClientCertFile())) {
      config.setClientKeyAlgo(
          CertificateFactory.getInstance("X.509")
              .generateCertificate(pem)
              .getPublicKey()
              .getAlgorithm());
    } catch (IOException | CertificateException e) {
      throw new KubernetesClientException("cannot read the client certificate", e);
    }
  }
}
