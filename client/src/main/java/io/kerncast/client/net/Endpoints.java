package io.kerncast.client.net;

import java.net.Inet6Address;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.UnknownHostException;
import java.util.Arrays;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** Reads and writes {@code 10.0.0.1:9000} and {@code [fd00::1]:9000}. */
public final class Endpoints {
  // Stricter than the JDK, which takes "10.1" for 10.0.0.1 and "010" for ten.
  private static final Pattern IPV4 =
      Pattern.compile("(0|[1-9][0-9]{0,2})(\\.(0|[1-9][0-9]{0,2})){3}");
  private static final Pattern IPV6 = Pattern.compile("[0-9a-fA-F.]*:[0-9a-fA-F:.]*");
  private static final Pattern ENDPOINT = Pattern.compile("(?:([^:\\[]*)|\\[(.*:.*)]):([^:]*)");
  // An IPv6 address without brackets has colons, but no port.
  private static final Pattern HOST_AND_PORT =
      Pattern.compile(
          "(?:\\[([^\\[\\]]+)]|([^\\[\\]:]*))(?::([^:]*))?|([^\\[\\]:]*:[^\\[\\]:]*:[^\\[\\]]*)");
  private static final Pattern ZERO_GROUPS = Pattern.compile("(?:^|:)0(?::0)+(?::|$)");

  private Endpoints() {}

  public static InetSocketAddress parse(String text) {
    Matcher parts = ENDPOINT.matcher(text);
    if (!parts.matches()) {
      throw new IllegalArgumentException(
          "expected an IP address and a port, such as 10.0.0.7:9000 or [fd00::7]:9000");
    }
    String host = parts.group(1) != null ? parts.group(1) : parts.group(2);
    return new InetSocketAddress(parseAddress(host), parsePort(parts.group(3)));
  }

  /**
   * Reads {@code HOST[:PORT]}, where the host may be a name, and leaves it to {@link #resolve}.
   * Brackets may hold either IP version, as a pod's template needs.
   */
  public static InetSocketAddress parseHost(String text, int defaultPort) {
    Matcher parts = HOST_AND_PORT.matcher(text);
    if (!parts.matches()) {
      throw new IllegalArgumentException(
          "expected a host and a port, such as example:9000, 10.0.0.7:9000 or [fd00::7]:9000");
    }
    String host = parts.group(parts.group(1) != null ? 1 : parts.group(2) != null ? 2 : 4);
    return InetSocketAddress.createUnresolved(
        host, parts.group(3) == null ? defaultPort : parsePort(parts.group(3)));
  }

  /** Looks the host up. An empty one is the loopback address. */
  public static InetSocketAddress resolve(InetSocketAddress endpoint) throws UnknownHostException {
    return new InetSocketAddress(
        InetAddress.getAllByName(endpoint.getHostString())[0], endpoint.getPort());
  }

  public static int parsePort(String text) {
    if (!text.matches("[1-9][0-9]{0,4}") || Integer.parseInt(text) > 65535) {
      throw new IllegalArgumentException("the port must be a number from 1 to 65535");
    }
    return Integer.parseInt(text);
  }

  public static InetAddress parseAddress(String text) {
    if (IPV4.matcher(text).matches()) {
      return parseLiteral(text);
    }
    if (!IPV6.matcher(text).matches()) {
      throw new IllegalArgumentException("expected an IP address, such as 10.0.0.7 or fd00::7");
    }
    if (parseLiteral("[" + text + "]") instanceof Inet6Address address) {
      return address;
    }
    throw new IllegalArgumentException("write an IPv4-mapped address as plain IPv4");
  }

  /** The JDK asks no resolver about a valid IPv4 address, or about anything in brackets. */
  private static InetAddress parseLiteral(String literal) {
    String invalid = "Invalid IP address literal: " + literal.replaceAll("[\\[\\]]", "");
    if (!literal.startsWith("[")
        && Arrays.stream(literal.split("\\.", -1)).anyMatch(part -> Integer.parseInt(part) > 255)) {
      throw new IllegalArgumentException(invalid);
    }
    try {
      return InetAddress.getAllByName(literal)[0];
    } catch (UnknownHostException e) {
      throw new IllegalArgumentException(invalid, e);
    }
  }

  public static String format(InetSocketAddress endpoint) {
    InetAddress address = endpoint.getAddress();
    String host = address instanceof Inet6Address ? "[" + format(address) + "]" : format(address);
    return host + ":" + endpoint.getPort();
  }

  /** The usual short form: in IPv6, the longest run of zero groups is left out. */
  public static String format(InetAddress address) {
    String full = address.getHostAddress();
    String shortest = full;
    int longestRun = 0;
    for (Matcher run = ZERO_GROUPS.matcher(full); run.find(); ) {
      int groups = run.group().replace(":", "").length();
      if (groups > longestRun) {
        longestRun = groups;
        shortest = full.substring(0, run.start()) + "::" + full.substring(run.end());
      }
    }
    return shortest;
  }
}
