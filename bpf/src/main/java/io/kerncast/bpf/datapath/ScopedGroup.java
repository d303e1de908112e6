package io.kerncast.bpf.datapath;

import java.net.InetAddress;

/**
 * A multicast group among the pods that share it.
 *
 * @param scope a number for those pods, which is the same on every node and never 0
 */
public record ScopedGroup(long scope, InetAddress group) {}
