package io.kerncast.edge.access;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.netty.buffer.ByteBufAllocator;
import io.netty.channel.embedded.EmbeddedChannel;
import io.netty.handler.ssl.SslContext;
import io.netty.handler.ssl.SslContextBuilder;
import io.netty.handler.ssl.SslHandler;
import io.netty.handler.ssl.util.InsecureTrustManagerFactory;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Each case is a script for OpenSSL that writes the certificate to c and the key to k. */
class CertificatesTest {
  private static final String PRELUDE =
      """
      sign() { openssl req -x509 -subj "/CN=${1:-edge}" -key k -out c; }
      ec() { openssl genpkey -algorithm EC -pkeyopt "ec_paramgen_curve:${1:-P-256}" -out k; }
      """;

  @TempDir Path folder;

  private SslContext load(String script) throws Exception {
    Process shell =
        new ProcessBuilder("sh", "-ec", PRELUDE + script)
            .directory(folder.toFile())
            .redirectErrorStream(true)
            .start();
    String output = new String(shell.getInputStream().readAllBytes(), UTF_8);
    assertThat(shell.waitFor()).as(output).isZero();
    return Certificates.context(
        Files.readAllBytes(folder.resolve("c")), Files.readAllBytes(folder.resolve("k")));
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "openssl genpkey -algorithm ed25519 -out k; sign",
        "openssl genpkey -algorithm ed448 -out k; sign",
        "openssl genpkey -algorithm RSA-PSS -out k; sign",
        "openssl genrsa -traditional -out k 2048; sign",
        "openssl ecparam -genkey -name secp384r1 -out k; sign",
        "ec P-521; sign; openssl ec -no_public -in k -out old; mv old k",
        "ec; sign; cat k c > both; cp both c; cp both k",
        "ec; sign; openssl pkcs12 -export -in c -inkey k -passout pass: | openssl pkcs12 -nodes -passin pass: -out both; cp both c; cp both k",
        "ec; sign; sed -i 's/$/\\r/' c k",
        "ec; sign; openssl x509 -in c -addtrust serverAuth -trustout -out trusted; mv trusted c",
        "ec; sign; openssl x509 -in c -outform DER -out d; mv d c; openssl pkey -in k -outform DER -out d; mv d k",
        "ec; sign unrelated; mv c other; ec; sign; cat other other >> c"
      })
  void whatOpenSslServesIsServed(String script) throws Exception {
    SslHandler handler =
        SslContextBuilder.forClient()
            .trustManager(InsecureTrustManagerFactory.INSTANCE)
            .build()
            .newHandler(ByteBufAllocator.DEFAULT);
    EmbeddedChannel server = new EmbeddedChannel(load(script).newHandler(ByteBufAllocator.DEFAULT));
    EmbeddedChannel client = new EmbeddedChannel(handler);
    while (!client.outboundMessages().isEmpty() || !server.outboundMessages().isEmpty()) {
      EmbeddedChannel from = client.outboundMessages().isEmpty() ? server : client;
      (from.equals(client) ? server : client).writeInbound(from.<Object>readOutbound());
    }
    assertThat(handler.engine().getSession().getPeerPrincipal().getName()).isEqualTo("CN=edge");
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
      ec; sign; ec                                                     | does not belong to the first certificate
      ec; sign; openssl genpkey -algorithm ed25519 -out k              | is no EC key
      ec; sign; openssl pkey -in k -aes128 -passout pass:x > e; mv e k | the key is encrypted
      ec; sign; openssl ec -in k -aes128 -passout pass:abcd > e; mv e k | the key is encrypted
      ec brainpoolP256r1; sign                                         | curve is not supported
      ec; sign; cp c k                                                 | no PRIVATE KEY block
      ec; cp k c                                                       | no BEGIN CERTIFICATE block
      """)
  void whatCannotBeServedIsNamed(String script, String cause) {
    assertThatThrownBy(() -> load(script))
        .isInstanceOf(IllegalArgumentException.class)
        .hasMessageContaining(cause);
  }
}
