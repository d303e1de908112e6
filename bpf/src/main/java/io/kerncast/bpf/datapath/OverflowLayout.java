package io.kerncast.bpf.datapath;

import io.kerncast.linux.SocketAddresses;
import java.net.InetSocketAddress;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.List;

/**
 * The structs of {@code layout.h} that belong to the overflow queue and the transmit budgets. They
 * are pinned, so a change to one needs a new layout folder. LayoutTest compares them through BTF.
 */
final class OverflowLayout {
  static final CStruct STATE = new CStruct("queue_state");
  static final int AGENT_UNTIL = STATE.add("agent_until_ns", 8);
  static final int HELD_BYTES = STATE.add("held_bytes", 8);
  static final int HELD_PUBLISHES = STATE.add("held_publishes", 8);
  static final int SEED = STATE.add("seed", 8);
  static final int POLLS_TRACED = STATE.add("polls_traced", 8);

  static final CStruct BACKLOG_ENTRY = new CStruct("backlog");
  static final int ENQUEUED = BACKLOG_ENTRY.add("enqueued", 4);
  static final int SENT = BACKLOG_ENTRY.add("sent", 4);

  static final CStruct RECORD = new CStruct("queued_publish");
  static final int TIME = RECORD.add("time_ns", 8);
  static final int HANDOFF_TOKEN = RECORD.add("handoff_token", 8);
  static final int BACKLOG = RECORD.add("backlog", 4);
  static final int BACKLOG_END = RECORD.add("backlog_end", 4);
  static final int RECORD_CPU = RECORD.add("cpu", 4);
  static final int RECORD_CPU_EPOCH = RECORD.add("cpu_epoch", 4);
  static final int PAYLOAD_BYTES = RECORD.add("payload_bytes", 2);
  static final int DATAGRAM_BYTES = RECORD.add("datagram_bytes", 2);

  static final int DEFERRED = RECORD.add("deferred", 2);

  static final int UDP_SUM = RECORD.add("udp_sum", 2);
  static final int NAME_BYTES = RECORD.add("name_bytes", 1);
  static final int PREFIX_BYTES = RECORD.add("prefix_bytes", 1);
  static final int FRAMING = RECORD.add("framing", 1);
  static final int VERB = RECORD.add("verb", 1);
  static final int RELAYED = RECORD.add("relayed", 1);
  static final int FLAGS = RECORD.add("flags", 1);
  static final int HOPS = RECORD.add("hops", 1);
  static final int TOS = RECORD.add("tos", 1);
  static final int QUEUED_HAS_SENDER = 1;
  static final int QUEUED_IP_PACKET = 2;

  static final CStruct ENDPOINT = new CStruct("endpoint");
  static final int ADDRESS = ENDPOINT.add("address", 16);
  static final int PORT = ENDPOINT.add("port", 2);
  static final int ADDRESS_BYTES = ENDPOINT.add("address_bytes", 2);

  static final CStruct CPU_BUDGET = new CStruct("cpu_budget");
  static final int LAST_COPY = CPU_BUDGET.add("last_copy_ns", 8);
  static final int BUSY_NAPIS = CPU_BUDGET.add("busy_napis", 8);
  static final int EPOCH = CPU_BUDGET.add("epoch", 4);
  static final int COPIES = CPU_BUDGET.add("copies", 4);
  static final int POLL_ENDED = CPU_BUDGET.add("poll_ended", 4);

  static {
    CPU_BUDGET.add("unpolled", 4);
    CPU_BUDGET.add("publishes", 4);
    CPU_BUDGET.add("xdp_redirected", 4);
    CPU_BUDGET.add("xdp_returned", 4);
    CPU_BUDGET.add("padding", 20);
  }

  static final CStruct LINK_BUDGET = new CStruct("link_budget");
  static final int DUE = LINK_BUDGET.add("due_ns", 8);
  static final int AGENT_SENDS_UNTIL = LINK_BUDGET.add("agent_sends_until_ns", 8);
  static final int LINK_CPU = LINK_BUDGET.add("cpu", 4);
  static final int LINK_CPU_EPOCH = LINK_BUDGET.add("cpu_epoch", 4);

  static {
    LINK_BUDGET.add("copies", 4);
    LINK_BUDGET.add("padding", 36);
  }

  static final List<CStruct> ALL =
      List.of(STATE, BACKLOG_ENTRY, RECORD, ENDPOINT, CPU_BUDGET, LINK_BUDGET);

  private OverflowLayout() {}

  static ByteBuffer endpoint(InetSocketAddress endpoint) {
    byte[] address = endpoint.getAddress().getAddress();
    return SocketAddresses.struct(ENDPOINT.bytes())
        .put(ADDRESS, address)
        .putShort(ADDRESS_BYTES, (short) address.length)
        .order(ByteOrder.BIG_ENDIAN)
        .putChar(PORT, (char) endpoint.getPort());
  }
}
