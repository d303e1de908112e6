package io.kerncast.bpf.plane;

import java.net.InetAddress;

/** A network whose host bits are zero. */
public record Network(InetAddress address, int prefixLength) {}
