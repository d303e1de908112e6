package io.kerncast.bench.fanout;

import io.kerncast.linux.PlainSocket;
import java.net.InetSocketAddress;

/** Opens the sockets of a trial, each in its pod. */
interface PodSockets {
  PlainSocket publisher();

  PlainSocket subscriber(InetSocketAddress local);
}
