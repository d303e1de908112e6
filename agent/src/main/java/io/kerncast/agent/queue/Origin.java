package io.kerncast.agent.queue;

import io.kerncast.linux.UdpSender.Marking;
import java.net.InetSocketAddress;
import org.jspecify.annotations.Nullable;

/**
 * What a publish's copies take from the datagram that brought it.
 *
 * @param sender null if no copy needs it. For a multicast packet, it names the sender's device.
 */
public record Origin(@Nullable InetSocketAddress sender, Marking marking) {
  public static final Origin UNKNOWN = new Origin(null, Marking.DEFAULT);
}
