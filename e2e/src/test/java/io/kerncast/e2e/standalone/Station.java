package io.kerncast.e2e.standalone;

import io.kerncast.bench.lab.Agent;
import io.kerncast.bench.lab.Host;
import java.net.InetAddress;
import java.net.InetSocketAddress;

/** A host's place on one of the test's networks: 10.77.NET.NUMBER and fd77:NET::NUMBER. */
record Station(Host host, int net, int number) {
  enum Ip {
    V4,
    V6
  }

  String address(Ip ip) {
    return ip == Ip.V4 ? "10.77." + net + "." + number : "fd77:" + net + "::" + number;
  }

  String address() {
    return address(Ip.V4);
  }

  InetSocketAddress brokerPort(Ip ip) {
    return port(ip, Agent.DEFAULT_PORT);
  }

  InetSocketAddress port(Ip ip, int port) {
    return new InetSocketAddress(InetAddress.ofLiteral(address(ip)), port);
  }

  InetSocketAddress port(int port) {
    return port(Ip.V4, port);
  }

  /** For an access list. */
  String onlyThis(Ip ip) {
    return "'" + address(ip) + (ip == Ip.V4 ? "/32'" : "/128'");
  }

  /** Puts both addresses on a device of the host. */
  Station on(String device) {
    host.ip(
        "addr replace " + address(Ip.V4) + "/24 dev " + device,
        "addr replace " + address(Ip.V6) + "/64 dev " + device + " nodad");
    return this;
  }

  Station routeVia(Station gateway) {
    host.ip(
        "route add default via " + gateway.address(Ip.V4),
        "route add default via " + gateway.address(Ip.V6));
    return this;
  }
}
