package io.kerncast.linux;

import static io.kerncast.linux.NetlinkMessage.putAttribute;
import static io.kerncast.linux.SocketAddresses.struct;
import static java.nio.charset.StandardCharsets.UTF_8;

import java.nio.ByteBuffer;

/** Makes a netkit pair in L3 mode, which Debian 12's iproute2 cannot. */
public final class NetkitPair {
  private static final int RTM_NEWLINK = 16;
  private static final int IFINFOMSG_BYTES = 16;
  private static final int IFLA_IFNAME = 3;
  private static final int IFLA_LINKINFO = 18;
  private static final int IFLA_INFO_KIND = 1;
  private static final int IFLA_INFO_DATA = 2;
  private static final int IFLA_NETKIT_PEER_INFO = 1;

  private NetkitPair() {}

  /** Returns the name of the primary device. */
  public static String add(String primary, String peer) {
    ByteBuffer data = struct(128);
    putAttribute(data, IFLA_NETKIT_PEER_INFO, written(linkNamed(peer)));
    ByteBuffer info = struct(160);
    putAttribute(info, IFLA_INFO_KIND, "netkit".getBytes(UTF_8));
    putAttribute(info, IFLA_INFO_DATA, written(data));
    ByteBuffer request = linkNamed(primary);
    putAttribute(request, IFLA_LINKINFO, written(info));
    try (NetlinkSocket socket = new NetlinkSocket(NetlinkSocket.ROUTE, 0)) {
      socket.request("add a netkit pair", RTM_NEWLINK, NetlinkSocket.CREATE, request);
    }
    return primary;
  }

  private static ByteBuffer linkNamed(String name) {
    ByteBuffer link = struct(256).position(IFINFOMSG_BYTES);
    putAttribute(link, IFLA_IFNAME, (name + "\0").getBytes(UTF_8));
    return link;
  }

  private static byte[] written(ByteBuffer buffer) {
    byte[] bytes = new byte[buffer.position()];
    buffer.get(0, bytes);
    return bytes;
  }
}
