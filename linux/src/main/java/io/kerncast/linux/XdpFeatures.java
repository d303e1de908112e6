package io.kerncast.linux;

import static io.kerncast.linux.NetlinkMessage.putAttribute;
import static io.kerncast.linux.SocketAddresses.struct;
import static java.nio.charset.StandardCharsets.US_ASCII;

import java.nio.ByteBuffer;
import java.util.Optional;

/**
 * The XDP features that a device's driver reports.
 *
 * @param redirects whether it runs native XDP programs, and lets them redirect
 * @param transmits whether it sends redirected frames; many say so only while a program is on
 */
public record XdpFeatures(boolean redirects, boolean transmits) {
  private static final int GENL_ID_CTRL = 16;
  private static final int CTRL_CMD_GETFAMILY = 3;
  private static final int CTRL_ATTR_FAMILY_ID = 1;
  private static final int CTRL_ATTR_FAMILY_NAME = 2;
  private static final int NETDEV_CMD_DEV_GET = 1;
  private static final int NETDEV_A_DEV_IFINDEX = 1;
  private static final int NETDEV_A_DEV_XDP_FEATURES = 3;
  private static final int BASIC_AND_REDIRECT = 1 | 2;
  private static final int NDO_XMIT = 4;

  /** Empty if the kernel does not tell (before 6.3), or the device is gone. */
  public static Optional<XdpFeatures> of(int device) {
    try (NetlinkSocket socket = new NetlinkSocket(NetlinkSocket.GENERIC, 0)) {
      byte[] name = "netdev\0".getBytes(US_ASCII);
      int family =
          ask(
                  socket,
                  GENL_ID_CTRL,
                  CTRL_CMD_GETFAMILY,
                  CTRL_ATTR_FAMILY_NAME,
                  name,
                  CTRL_ATTR_FAMILY_ID)
              .getShort(0);
      byte[] index = struct(Integer.BYTES).putInt(device).array();
      long features =
          ask(
                  socket,
                  family,
                  NETDEV_CMD_DEV_GET,
                  NETDEV_A_DEV_IFINDEX,
                  index,
                  NETDEV_A_DEV_XDP_FEATURES)
              .getLong(0);
      return Optional.of(
          new XdpFeatures(
              (features & BASIC_AND_REDIRECT) == BASIC_AND_REDIRECT, (features & NDO_XMIT) != 0));
    } catch (SystemException e) {
      if (e.errno() == Errno.ENOENT || e.errno() == Errno.ENODEV) {
        return Optional.empty();
      }
      throw e;
    }
  }

  private static ByteBuffer ask(
      NetlinkSocket socket, int family, int command, int key, byte[] value, int wanted) {
    ByteBuffer request = struct(32).put((byte) command).put((byte) 1).putShort((short) 0);
    putAttribute(request, key, value);
    NetlinkMessage answer = socket.request("generic netlink", family, 0, request).getFirst();
    return answer.attributes(4).bytes(wanted).orElseThrow();
  }
}
