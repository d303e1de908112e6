package io.kerncast.agent.network;

import io.kerncast.bpf.datapath.EgressDevice;
import io.kerncast.linux.Device;
import io.kerncast.linux.Mac;
import java.net.InetAddress;

/** The device and the Ethernet addresses by which a BPF program sends a copy. */
public record NextHop(
    Device device, EgressDevice egress, Mac deviceMac, Mac nextHop, InetAddress source, int mtu) {}
