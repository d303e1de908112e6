package io.kerncast.agent.inquiry;

import io.kerncast.agent.access.AccessPolicy;
import java.net.InetSocketAddress;
import java.util.List;
import java.util.function.Supplier;

/** The sender of an inquiry, and the access policy that applies to it. */
public record Requester(InetSocketAddress endpoint, AccessPolicy policy) {
  /**
   * True only for loopback, because NAT on the node can give a remote sender any of the node's
   * other addresses.
   */
  public boolean isLocal() {
    return endpoint.getAddress().isLoopbackAddress();
  }

  /**
   * Formats a detail that contains addresses. Only the node itself may see it; others get an empty
   * string.
   */
  String detailIfLocal(Supplier<?> detail) {
    if (!isLocal()) {
      return "";
    }
    Object value = detail.get();
    return value instanceof List<?> list
        ? ": " + String.join(", ", list.stream().map(String::valueOf).toList())
        : ": " + value;
  }
}
