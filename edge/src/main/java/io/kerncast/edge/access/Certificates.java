package io.kerncast.edge.access;

import io.netty.handler.ssl.SslContext;
import io.netty.handler.ssl.SslContextBuilder;
import io.netty.handler.ssl.SslProvider;
import io.vertx.core.Vertx;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.net.PemKeyCertOptions;
import java.security.GeneralSecurityException;
import java.security.KeyStore;
import java.security.PrivateKey;
import java.security.PublicKey;
import java.security.Signature;
import java.security.SignatureException;
import javax.net.ssl.X509KeyManager;

/** Builds the server's TLS context from a PEM certificate chain and key. */
public final class Certificates {
  private Certificates() {}

  public static SslContext context(Vertx vertx, byte[] chain, byte[] key) {
    PemKeyCertOptions pem =
        new PemKeyCertOptions().setCertValue(Buffer.buffer(chain)).setKeyValue(Buffer.buffer(key));
    try {
      KeyStore keys = pem.loadKeyStore(vertx);
      String alias = keys.aliases().nextElement();
      X509KeyManager manager = (X509KeyManager) pem.getKeyManagerFactory(vertx).getKeyManagers()[0];
      if (!isPair(manager.getPrivateKey(alias), keys.getCertificate(alias).getPublicKey())) {
        throw new GeneralSecurityException("the key does not belong to the first certificate");
      }
      return SslContextBuilder.forServer(pem.getKeyManagerFactory(vertx))
          .sslProvider(SslProvider.JDK)
          .protocols("TLSv1.3", "TLSv1.2")
          .sessionCacheSize(1000)
          .build();
    } catch (Exception e) {
      throw new IllegalArgumentException(
          "expected a PEM certificate chain and its unencrypted RSA or EC key: " + e.getMessage(),
          e);
    }
  }

  /** With a mismatched key, the edge would start and then fail every handshake. */
  private static boolean isPair(PrivateKey key, PublicKey certified)
      throws GeneralSecurityException {
    if (!key.getAlgorithm().equals(certified.getAlgorithm())) {
      return false;
    }
    Signature signature =
        Signature.getInstance(
            key.getAlgorithm().equals("EC") ? "SHA256withECDSA" : "SHA256withRSA");
    signature.initSign(key);
    byte[] signed = signature.sign();
    signature.initVerify(certified);
    try {
      return signature.verify(signed);
    } catch (SignatureException ofAnotherSize) {
      return false;
    }
  }
}
