package io.kerncast.bpf.datapath;

import static io.kerncast.linux.SocketAddresses.struct;

import io.kerncast.linux.Mac;
import java.nio.ByteBuffer;
import java.util.List;

/** Encodes the structs of {@code multicast_maps.h}. LayoutTest compares the two through BTF. */
final class MulticastLayout {
  private static final CStruct POD_DEVICE = new CStruct("pod_device");
  private static final int DEVICE_SCOPE = POD_DEVICE.add("scope", 8);

  static {
    POD_DEVICE.add("reports_due_ns", 8);
    POD_DEVICE.add("early_due_ns", 8);
  }

  private static final int DEVICE_MASTER = POD_DEVICE.add("master", 8);

  private static final CStruct SCOPED_GROUP = new CStruct("scoped_group");
  private static final int SCOPE = SCOPED_GROUP.add("scope", 8);
  private static final int GROUP = SCOPED_GROUP.add("group", Layout.ADDRESS.bytes());

  static {
    SCOPED_GROUP.add("padding", 4);
  }

  private static final CStruct FEED = new CStruct("feed");
  private static final int FEED_SCOPE = FEED.add("scope", 8);
  private static final int FEED_GROUP = FEED.add("group", Layout.ADDRESS.bytes());
  private static final int FEED_PORT = FEED.add("port", 4);

  private static final CStruct TUNNEL_EXIT = new CStruct("tunnel_exit");

  static {
    TUNNEL_EXIT.add("errors_due_ns", 8);
  }

  private static final int EXIT_DEVICE = TUNNEL_EXIT.add("ifindex", 4);
  private static final int EXIT_MTU = TUNNEL_EXIT.add("mtu", 4);
  private static final int EXIT_MACS = TUNNEL_EXIT.add("macs", 12);

  static {
    TUNNEL_EXIT.add("padding", 4);
  }

  static final List<CStruct> ALL = List.of(POD_DEVICE, SCOPED_GROUP, FEED, TUNNEL_EXIT);

  private MulticastLayout() {}

  static ByteBuffer podDevice(MulticastMaps.PodDevice device) {
    return struct(POD_DEVICE.bytes())
        .putLong(DEVICE_SCOPE, device.scope())
        .putLong(DEVICE_MASTER, device.master());
  }

  static ByteBuffer scopedGroup(ScopedGroup group) {
    return struct(SCOPED_GROUP.bytes())
        .putLong(SCOPE, group.scope())
        .put(GROUP, Layout.address(group.group()).array());
  }

  static ByteBuffer feed(MulticastMaps.Feed feed) {
    return struct(FEED.bytes())
        .putLong(FEED_SCOPE, feed.scope())
        .put(FEED_GROUP, Layout.address(feed.group()).array())
        .putInt(FEED_PORT, feed.port());
  }

  static ByteBuffer tunnelExit(MulticastMaps.TunnelExit exit) {
    return struct(TUNNEL_EXIT.bytes())
        .putInt(EXIT_DEVICE, exit.device())
        .putInt(EXIT_MTU, exit.mtu())
        .put(EXIT_MACS, exit.nextHop().bytes())
        .put(EXIT_MACS + Mac.BYTES, exit.deviceMac().bytes());
  }
}
