package io.kerncast.edge.access;

import io.netty.handler.ssl.SslContext;
import io.netty.handler.ssl.SslContextBuilder;
import io.netty.handler.ssl.SslProvider;
import java.io.IOException;
import java.security.GeneralSecurityException;
import java.security.KeyStore;
import java.security.PrivateKey;
import java.security.PublicKey;
import java.security.Signature;
import java.security.SignatureException;
import java.security.cert.Certificate;
import java.security.interfaces.RSAKey;
import java.util.List;
import javax.net.ssl.KeyManagerFactory;

/** Builds the server's TLS context from a certificate chain and its key. */
public final class Certificates {
  private static final char[] NO_PASSWORD = {};

  private Certificates() {}

  public static SslContext context(byte[] chainFile, byte[] keyFile) {
    try {
      List<Certificate> chain = new PemFile(chainFile).certificates();
      PublicKey certified = chain.getFirst().getPublicKey();
      PrivateKey key = new PemFile(keyFile).privateKey(certified);
      if (!isPair(key, certified)) {
        throw new GeneralSecurityException("the key does not belong to the first certificate");
      }
      // Unlike PKCS12, this store takes a chain in any order, as OpenSSL does.
      KeyStore store = KeyStore.getInstance("JKS");
      store.load(null, null);
      store.setKeyEntry("edge", key, NO_PASSWORD, chain.toArray(Certificate[]::new));
      KeyManagerFactory keys = KeyManagerFactory.getInstance("SunX509");
      keys.init(store, NO_PASSWORD);
      return SslContextBuilder.forServer(keys)
          .sslProvider(SslProvider.JDK)
          .protocols("TLSv1.3", "TLSv1.2")
          .sessionCacheSize(1000)
          .build();
    } catch (GeneralSecurityException | IOException e) {
      throw new IllegalArgumentException(e.getMessage(), e);
    }
  }

  /** With a mismatched key, the edge would start and then fail every handshake. */
  private static boolean isPair(PrivateKey key, PublicKey certified)
      throws GeneralSecurityException {
    if (key instanceof RSAKey own && certified instanceof RSAKey other) {
      return own.getModulus().equals(other.getModulus());
    }
    Signature signature =
        Signature.getInstance(
            switch (key.getAlgorithm()) {
              case "EC" -> "SHA256withECDSA";
              case "EdDSA" -> "EdDSA";
              default ->
                  throw new GeneralSecurityException(
                      key.getAlgorithm()
                          + " keys are not supported; use RSA, EC, Ed25519 or Ed448");
            });
    byte[] signed;
    try {
      signature.initSign(key);
      signed = signature.sign();
    } catch (GeneralSecurityException e) {
      throw new GeneralSecurityException(
          "the key's curve is not supported; use P-256, P-384 or P-521", e);
    }
    signature.initVerify(certified);
    try {
      return signature.verify(signed);
    } catch (SignatureException ofAnotherSize) {
      return false;
    }
  }
}
