package io.kerncast.bpf.datapath;

import java.net.InetAddress;

/** A network whose host bits are zero. */
public record IpPrefix(InetAddress address, int prefixLength) {}
