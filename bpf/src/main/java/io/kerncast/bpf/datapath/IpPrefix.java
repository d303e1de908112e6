package io.kerncast.bpf.datapath;

import java.net.InetAddress;

/** An IP network in CIDR terms. The host bits of the address are zero. */
public record IpPrefix(InetAddress address, int prefixLength) {}
