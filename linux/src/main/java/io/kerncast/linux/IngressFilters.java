package io.kerncast.linux;

import static io.kerncast.linux.SocketAddresses.struct;

import io.kerncast.linux.NetlinkMessage.Attributes;
import java.lang.foreign.Arena;
import java.nio.ByteBuffer;
import java.util.List;

/** Lists the filters of a device's ingress qdisc, which libbpf cannot. */
public final class IngressFilters {
  private static final int RTM_GETTFILTER = 46;
  private static final int TCMSG_BYTES = 20;
  private static final int TCM_IFINDEX = 4;
  private static final int TCM_HANDLE = 8;
  private static final int TCM_PARENT = 12;
  private static final int TCM_INFO = 16;
  private static final int CLSACT_INGRESS = 0xfffffff2;
  private static final int TCA_KIND = 1;
  private static final int TCA_OPTIONS = 2;
  private static final int TCA_CHAIN = 11;
  private static final int TCA_BPF_NAME = 7;
  private static final int TCA_BPF_ID = 11;
  private static final int ANY_PRIORITY = 0;

  public record Filter(int handle, int program) {}

  private IngressFilters() {}

  /** The BPF filters of one priority, in the order that they run: the latest comes first. */
  public static List<Filter> of(int device, int priority) {
    return dump(device, priority).stream()
        .map(message -> new Filter(message.body().getInt(TCM_HANDLE), programOf(message)))
        .filter(filter -> filter.program() != 0)
        .toList();
  }

  /** All, in the order that they run: a BPF filter by its program's name, another by its kind. */
  public static List<String> names(int device) {
    return dump(device, ANY_PRIORITY).stream()
        // Each priority is announced first, with no handle.
        .filter(message -> message.body().getInt(TCM_HANDLE) != 0)
        .map(message -> nameOf(message.attributes(TCMSG_BYTES)))
        .distinct()
        .toList();
  }

  private static String nameOf(Attributes filter) {
    String kind = filter.string(TCA_KIND);
    String program = kind.equals("bpf") ? filter.nested(TCA_OPTIONS).string(TCA_BPF_NAME) : "";
    // libbpf puts the program's id after its name.
    return program.isEmpty() ? "a " + kind + " filter" : program.replaceFirst(":\\[\\d+]$", "");
  }

  private static List<NetlinkMessage> dump(int device, int priority) {
    ByteBuffer request =
        struct(TCMSG_BYTES)
            .putInt(TCM_IFINDEX, device)
            .putInt(TCM_PARENT, CLSACT_INGRESS)
            .putInt(TCM_INFO, priority << 16)
            .position(TCMSG_BYTES);
    // This runs for every device each second, so the buffer is freed at once and not by the GC.
    try (Arena arena = Arena.ofConfined();
        NetlinkSocket socket = new NetlinkSocket(NetlinkSocket.ROUTE, 0, arena)) {
      return socket.request("RTM_GETTFILTER", RTM_GETTFILTER, NetlinkSocket.DUMP, request);
    }
  }

  /** Zero for another kind of filter, and for one in a chain that packets do not start in. */
  private static int programOf(NetlinkMessage message) {
    Attributes values = message.attributes(TCMSG_BYTES);
    return values.string(TCA_KIND).equals("bpf") && values.integer(TCA_CHAIN) == 0
        ? values.nested(TCA_OPTIONS).integer(TCA_BPF_ID)
        : 0;
  }
}
