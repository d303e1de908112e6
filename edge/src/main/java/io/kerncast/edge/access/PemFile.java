package io.kerncast.edge.access;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.math.BigInteger;
import java.security.GeneralSecurityException;
import java.security.KeyFactory;
import java.security.PrivateKey;
import java.security.PublicKey;
import java.security.cert.Certificate;
import java.security.cert.CertificateFactory;
import java.security.spec.PKCS8EncodedKeySpec;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Base64;
import java.util.List;
import java.util.regex.Pattern;

/**
 * Reads certificates and private keys in the forms that OpenSSL writes. Text and other blocks
 * around them are skipped, and a file without any block is taken as DER.
 */
final class PemFile {
  private record Block(String label, String body) {
    byte[] der() {
      return Base64.getMimeDecoder().decode(body);
    }
  }

  private static final Pattern BLOCK =
      Pattern.compile("-----BEGIN ([A-Z0-9 -]{1,40}?)-----(.*?)-----END ", Pattern.DOTALL);
  private static final int OCTET_STRING = 0x04;
  private static final int SEQUENCE = 0x30;
  private static final byte[] VERSION_0 = {2, 1, 0};

  private final List<Block> blocks;

  PemFile(byte[] content) {
    if (content.length > 1
        && content[0] == SEQUENCE
        && !new String(content, ISO_8859_1).contains("-----BEGIN ")) {
      String body = Base64.getEncoder().encodeToString(content);
      blocks = List.of(new Block("CERTIFICATE", body), new Block("PRIVATE KEY", body));
    } else {
      blocks =
          BLOCK
              .matcher(new String(content, ISO_8859_1))
              .results()
              .map(found -> new Block(found.group(1), found.group(2)))
              .toList();
    }
  }

  List<Certificate> certificates() throws GeneralSecurityException {
    List<Certificate> chain = new ArrayList<>();
    for (Block block : blocks) {
      if (block.label().endsWith("CERTIFICATE")) {
        chain.add(
            CertificateFactory.getInstance("X.509")
                .generateCertificate(new ByteArrayInputStream(block.der())));
      }
    }
    if (chain.isEmpty()) {
      throw new GeneralSecurityException("the certificate's file has no BEGIN CERTIFICATE block");
    }
    return chain;
  }

  /** The first private key, read as one of the certified key's algorithm. */
  PrivateKey privateKey(PublicKey certified) throws GeneralSecurityException {
    Block block =
        blocks.stream()
            .filter(each -> each.label().endsWith("PRIVATE KEY"))
            .findFirst()
            .orElseThrow(
                () -> new GeneralSecurityException("the key's file has no PRIVATE KEY block"));
    if (block.label().startsWith("ENCRYPTED") || block.body().contains("Proc-Type:")) {
      throw new GeneralSecurityException("the key is encrypted; decrypt it with openssl pkey");
    }
    byte[] der = block.der();
    KeyFactory factory = KeyFactory.getInstance(certified.getAlgorithm());
    try {
      return factory.generatePrivate(new PKCS8EncodedKeySpec(der));
    } catch (GeneralSecurityException notPkcs8) {
      try {
        return factory.generatePrivate(new PKCS8EncodedKeySpec(toPkcs8(der, certified)));
      } catch (GeneralSecurityException e) {
        throw new GeneralSecurityException(
            "the key is damaged, or is no "
                + certified.getAlgorithm()
                + " key as the first certificate's is",
            e);
      }
    }
  }

  /** PKCS #8 is an older PKCS #1 or SEC 1 key behind the algorithm that the certificate names. */
  private static byte[] toPkcs8(byte[] key, PublicKey certified) {
    byte[] algorithm = element(SEQUENCE, contentOf(contentOf(certified.getEncoded())));
    return element(SEQUENCE, VERSION_0, algorithm, element(OCTET_STRING, key));
  }

  /** The content of the DER element at the start of these bytes. */
  private static byte[] contentOf(byte[] der) {
    int lengthBytes = der[1] < 0 ? der[1] & 0x7F : 0;
    int length = der[1] < 0 ? new BigInteger(1, der, 2, lengthBytes).intValue() : der[1];
    return Arrays.copyOfRange(der, 2 + lengthBytes, 2 + lengthBytes + length);
  }

  private static byte[] element(int tag, byte[]... parts) {
    int length = Arrays.stream(parts).mapToInt(part -> part.length).sum();
    int lengthBytes = length < 0x80 ? 0 : length < 0x100 ? 1 : 2;
    ByteArrayOutputStream out = new ByteArrayOutputStream();
    out.write(tag);
    out.write(lengthBytes == 0 ? length : 0x80 | lengthBytes);
    for (int i = lengthBytes - 1; i >= 0; i--) {
      out.write(length >> (8 * i));
    }
    Arrays.stream(parts).forEach(out::writeBytes);
    return out.toByteArray();
  }
}
