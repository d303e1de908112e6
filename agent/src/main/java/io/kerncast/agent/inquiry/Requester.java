package io.kerncast.agent.inquiry;

import io.kerncast.agent.access.AccessPolicy;
import java.net.InetSocketAddress;
import java.util.List;
import java.util.function.Supplier;

/** Who has sent an inquiry, and the rules that it is judged by. */
public record Requester(InetSocketAddress endpoint, AccessPolicy policy) {
  /** Loopback only: NAT on the node can give a stranger any other of the node's addresses. */
  public boolean isTheNode() {
    return endpoint.getAddress().isLoopbackAddress();
  }

  /** What holds addresses is for the node alone; others get it without them. */
  String reveal(Supplier<?> secret) {
    if (!isTheNode()) {
      return "";
    }
    Object value = secret.get();
    return value instanceof List<?> list
        ? ": " + String.join(", ", list.stream().map(String::valueOf).toList())
        : ": " + value;
  }
}
