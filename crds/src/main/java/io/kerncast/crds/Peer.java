package io.kerncast.crds;

import com.fasterxml.jackson.annotation.JsonPropertyDescription;
import io.fabric8.generator.annotation.Required;
import java.util.HexFormat;
import java.util.List;
import java.util.stream.Collectors;

/** A node of a broker's mesh. */
@ResourcePart
public record Peer(
    @Required @JsonPropertyDescription("The node's name.") String node,
    @Required @JsonPropertyDescription("The node's IP address.") String address) {
  public static final int MAX = 4096;

  /** What an agent reports in place of the whole list. */
  public static String digest(List<Peer> peers) {
    String all =
        peers.stream().map(peer -> peer.node + "=" + peer.address).collect(Collectors.joining(","));
    return HexFormat.of().formatHex(Sha256.of(all), 0, Long.BYTES);
  }
}
