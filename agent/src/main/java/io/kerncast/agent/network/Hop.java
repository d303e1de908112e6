package io.kerncast.agent.network;

import io.kerncast.bpf.linux.Device;
import io.kerncast.bpf.linux.Mac;
import java.net.InetAddress;

/** The first step of a copy's way, where an Ethernet header is all that it takes. */
public record Hop(Device device, Mac deviceMac, Mac nextHop, InetAddress source, int mtu) {}
