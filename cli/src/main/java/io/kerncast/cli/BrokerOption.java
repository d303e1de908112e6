package io.kerncast.cli;

import io.kerncast.client.net.Endpoints;
import io.kerncast.client.wire.Request;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.net.UnknownHostException;
import picocli.CommandLine.Option;

/** The {@code --broker} option, which all client commands share. */
final class BrokerOption {
  @Option(
      names = "--broker",
      paramLabel = "HOST[:PORT]",
      description =
          "The broker. Default: KERNCAST_BROKER, else 127.0.0.1. The default port is 49152.")
  private String text = System.getenv().getOrDefault("KERNCAST_BROKER", "127.0.0.1");

  InetSocketAddress resolve() throws IOException {
    return resolve(text);
  }

  static InetSocketAddress resolve(String text) throws IOException {
    try {
      return Endpoints.resolve(Endpoints.parseHost(text, Request.DEFAULT_PORT));
    } catch (IllegalArgumentException e) {
      throw new IOException("--broker: " + e.getMessage(), e);
    } catch (UnknownHostException e) {
      throw new IOException("cannot find the broker's host: " + e.getMessage(), e);
    }
  }
}
