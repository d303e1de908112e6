package io.kerncast.fuzz;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.client.net.Cidr;
import io.kerncast.client.net.Endpoints;
import java.net.Inet4Address;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.util.List;
import java.util.Optional;
import java.util.function.Supplier;

/** Fuzzes the parsers of addresses, endpoints and networks. No name is ever looked up. */
public final class AddressFuzzer {
  private AddressFuzzer() {}

  static List<byte[]> seeds() {
    return Bytes.ofEach(
        "10.0.0.255:65535",
        "[1:0:0:2:0:0:0:3]:9",
        "[::1.2.3.4]:9",
        "172.16.9.9/12",
        "fd00:0:10::/127",
        "broker:7");
  }

  public static void fuzzerTestOneInput(byte[] input) {
    String text = new String(input, UTF_8);
    Optional<InetSocketAddress> host = unlessRefused(() -> Endpoints.parseHost(text, 1));
    host.ifPresent(found -> assertThat(text).contains(found.getHostString()));
    unlessRefused(() -> Endpoints.parse(text))
        .ifPresent(endpoint -> endpoint(text, endpoint, host.orElseThrow()));
    unlessRefused(() -> Cidr.parse(text)).ifPresent(network -> network(text, network));
  }

  private static void endpoint(String text, InetSocketAddress endpoint, InetSocketAddress host) {
    String written = Endpoints.format(endpoint);
    assertThat(Endpoints.parse(written)).isEqualTo(endpoint);
    assertThat(new InetSocketAddress(InetAddress.ofLiteral(host.getHostString()), host.getPort()))
        .isEqualTo(endpoint);
    if (endpoint.getAddress() instanceof Inet4Address) {
      assertThat(written).as("IPv4 has one spelling").isEqualTo(text);
    }
  }

  private static void network(String text, Cidr network) {
    assertThat(Cidr.parse(network.toString())).isEqualTo(network);
    assertThat(network.contains(InetAddress.ofLiteral(text.substring(0, text.indexOf('/')))))
        .isTrue();
  }

  private static <T> Optional<T> unlessRefused(Supplier<T> parser) {
    try {
      return Optional.of(parser.get());
    } catch (IllegalArgumentException e) {
      assertThat(e).as("an error for people").isNotInstanceOf(NumberFormatException.class);
      return Optional.empty();
    }
  }
}
