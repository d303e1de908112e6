package io.kerncast.agent.sharedmemory;

import io.kerncast.client.net.Cidr;
import io.kerncast.crds.Sha256;
import java.util.HexFormat;
import java.util.List;
import java.util.Set;

/**
 * What a ring may hold. A mapping shows a whole ring and cannot be revoked, so a ring's permissions
 * never change, and only a reader with the same ones is offered the ring.
 *
 * @param access the broker's access.sources and access.destinations, which admit the readers
 * @param lists the allowSubscribe lists that admit them
 */
record Permissions(List<List<String>> access, Set<List<Cidr>> lists) {
  boolean cover(List<Cidr> allowSubscribe) {
    return allowSubscribe.isEmpty() || lists.contains(allowSubscribe);
  }

  /** The same in every release, since it is stored. */
  String digest() {
    String text =
        access
            + " "
            + lists.stream()
                .map(list -> list.stream().map(Permissions::format).toList().toString())
                .sorted()
                .toList();
    return HexFormat.of().formatHex(Sha256.of(text));
  }

  private static String format(Cidr network) {
    return network.network().getHostAddress() + "/" + network.prefixLength();
  }
}
