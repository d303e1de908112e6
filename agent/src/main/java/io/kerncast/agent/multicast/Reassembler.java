package io.kerncast.agent.multicast;

import io.kerncast.linux.IpFragment;
import io.kerncast.linux.IpPacket;
import java.net.InetAddress;
import java.nio.ByteBuffer;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.Optional;
import java.util.SequencedMap;
import java.util.SortedMap;
import java.util.TreeMap;

/** Joins the fragments of the datagrams that pods send to the Topics' groups. */
public final class Reassembler {
  private static final int MAX_DATAGRAMS = 256;
  private static final int MAX_FRAGMENTS = 128;
  private static final int MAX_TICKS = 5;

  private record Key(int device, InetAddress source, InetAddress target, int id) {}

  private static final class Partial {
    final SortedMap<Integer, IpFragment> byOffset = new TreeMap<>();
    int bytes;
    int ticks;
  }

  private final SequencedMap<Key, Partial> waiting = new LinkedHashMap<>();
  private final Runnable onDropped;

  /** {@code onDropped} runs for each datagram that is given up. */
  public Reassembler(Runnable onDropped) {
    this.onDropped = onDropped;
  }

  /** Returns the whole packet, once this one has completed it. */
  public Optional<IpPacket> add(int device, IpPacket packet) {
    IpFragment fragment = IpFragment.of(packet).orElse(null);
    if (fragment == null) {
      return Optional.of(packet);
    }
    IpPacket.Header header = packet.header();
    Key key = new Key(device, header.source(), header.target(), fragment.id());
    Partial partial = waiting.computeIfAbsent(key, _ -> new Partial());
    partial.bytes += fragment.data().remaining();
    if (partial.byOffset.put(fragment.offset(), fragment) != null
        || partial.byOffset.size() > MAX_FRAGMENTS
        || partial.bytes > IpPacket.UDP_HEADER_BYTES + IpPacket.maxMessageBytes(packet.isV6())) {
      drop(key);
      return Optional.empty();
    }
    Optional<ByteBuffer> payload = join(partial);
    if (payload.isPresent()) {
      waiting.remove(key);
    } else if (waiting.size() > MAX_DATAGRAMS) {
      drop(waiting.firstEntry().getKey());
    }
    return payload.map(whole -> IpPacket.of(header, fragment.protocol(), whole));
  }

  /** Empty while a part is missing, and for ever if two parts overlap. */
  private static Optional<ByteBuffer> join(Partial partial) {
    if (partial.byOffset.lastEntry().getValue().more()) {
      return Optional.empty();
    }
    ByteBuffer whole = ByteBuffer.allocate(partial.bytes);
    for (IpFragment fragment : partial.byOffset.values()) {
      if (fragment.offset() != whole.position()) {
        return Optional.empty();
      }
      whole.put(fragment.data().slice());
    }
    return Optional.of(whole.flip());
  }

  /** Call every second. */
  public void tick() {
    Map.copyOf(waiting)
        .forEach(
            (key, partial) -> {
              if (++partial.ticks > MAX_TICKS) {
                drop(key);
              }
            });
  }

  private void drop(Key key) {
    waiting.remove(key);
    onDropped.run();
  }
}
