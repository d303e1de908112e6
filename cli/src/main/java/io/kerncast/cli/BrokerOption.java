package io.kerncast.cli;

import io.kerncast.client.net.Endpoints;
import io.kerncast.client.wire.Request;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.UnknownHostException;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import picocli.CommandLine.Option;

/** Where the broker is. */
final class BrokerOption {
  private static final Pattern HOST_AND_PORT = Pattern.compile("(\\[.*]|[^:]*):(.*)");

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
    Matcher parts = HOST_AND_PORT.matcher(text);
    // An IPv6 address without brackets has colons, but no port.
    boolean hasPort = parts.matches() && !parts.group(2).contains(":");
    String host = hasPort ? parts.group(1) : text;
    try {
      int port = hasPort ? Endpoints.parsePort(parts.group(2)) : Request.DEFAULT_PORT;
      return new InetSocketAddress(InetAddress.getByName(host), port);
    } catch (IllegalArgumentException e) {
      throw new IOException("--broker: " + e.getMessage(), e);
    } catch (UnknownHostException e) {
      throw new IOException("cannot find the broker's host: " + e.getMessage(), e);
    }
  }
}
