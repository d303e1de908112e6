package io.kerncast.linux;

import java.net.Inet6Address;
import java.net.InetAddress;
import java.net.InetSocketAddress;

/** The node's own membership of a multicast group on one device, for as long as this is open. */
public final class GroupJoin implements AutoCloseable {
  private static final int MCAST_JOIN_GROUP = 42;
  private static final int GROUP_REQ_BYTES = 136;
  private static final int GROUP_REQ_ADDRESS = 8;

  private final Descriptor socket;

  /** The socket has no port. The group's datagrams go to any socket that has theirs. */
  public GroupJoin(InetAddress group, int device) {
    socket = UdpSocket.open(group, 0);
    byte[] request =
        SocketAddresses.struct(GROUP_REQ_BYTES)
            .putInt(0, device)
            .put(GROUP_REQ_ADDRESS, SocketAddresses.encode(new InetSocketAddress(group, 0)))
            .array();
    try {
      socket.setOption(
          UdpSocket.Options.of(group instanceof Inet6Address).level(), MCAST_JOIN_GROUP, request);
    } catch (SystemException e) {
      socket.close();
      throw e;
    }
  }

  @Override
  public void close() {
    socket.close();
  }
}
