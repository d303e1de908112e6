package io.kerncast.agent.network;

import io.kerncast.bpf.plane.Egress;
import io.kerncast.linux.Device;
import io.kerncast.linux.Mac;
import java.net.InetAddress;

/** The first step of a copy's way, where an Ethernet header is all that it takes. */
public record Hop(
    Device device, Egress egress, Mac deviceMac, Mac nextHop, InetAddress source, int mtu) {}
