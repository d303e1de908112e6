package io.kerncast.edge;

import io.kerncast.client.net.Endpoints;
import io.kerncast.client.wire.Request;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.UnknownHostException;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** Reads the addresses in flags. Brackets may hold either IP version, as a pod's template needs. */
final class Addresses {
  private static final Pattern HOST_AND_PORT = Pattern.compile("(\\[.*]|[^:]*):([^:]*)");

  private Addresses() {}

  static InetSocketAddress broker(String text) {
    return HOST_AND_PORT.matcher(text).matches()
        ? local(text)
        : new InetSocketAddress(host(text), Request.DEFAULT_PORT);
  }

  /** No host stands for all of this machine's addresses. */
  static InetSocketAddress local(String text) {
    Matcher parts = HOST_AND_PORT.matcher(text);
    if (!parts.matches()) {
      throw new IllegalArgumentException("expected HOST:PORT, such as 0.0.0.0:1883 or [::1]:1883");
    }
    String host = parts.group(1).isEmpty() ? "0.0.0.0" : parts.group(1);
    return new InetSocketAddress(host(host), Endpoints.parsePort(parts.group(2)));
  }

  private static InetAddress host(String text) {
    try {
      return InetAddress.getAllByName(text.replaceFirst("^\\[(.*)]$", "$1"))[0];
    } catch (UnknownHostException e) {
      throw new IllegalArgumentException("cannot find the host: " + e.getMessage(), e);
    }
  }
}
