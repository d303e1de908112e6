package io.kerncast.agent.socket;

import io.kerncast.linux.SendSocket;
import io.kerncast.linux.UdpSocket;
import java.net.BindException;
import java.net.InetSocketAddress;
import java.util.Optional;
import java.util.stream.Stream;

/**
 * The sockets of the broker's own ports. Replies, peer messages and queued copies leave by them.
 */
public interface BrokerSockets extends AutoCloseable {
  /** Listens on exactly these ports or, if one is refused, on the same ports as before. */
  void bind(int firstPort, int portCount) throws BindException;

  Stream<UdpSocket> sockets();

  /** Empty if the broker does not listen on that port. Any thread may call it. */
  Optional<SendSocket> openSender(boolean v6, int port);

  /** Sends a reply or a peer message, at best effort. The receiver asks again if it is lost. */
  void send(InetSocketAddress from, InetSocketAddress to, byte[] datagram);

  /** Adds what the kernel has dropped at these sockets to the agent's counters. */
  void countDrops();

  @Override
  void close();
}
