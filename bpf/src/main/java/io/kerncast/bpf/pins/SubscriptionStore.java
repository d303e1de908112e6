package io.kerncast.bpf.pins;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.kerncast.bpf.libbpf.BpfMap;
import io.kerncast.linux.SocketAddresses;
import java.net.InetSocketAddress;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/**
 * Keeps the subscriptions that came over UDP in a pinned map, since a new agent cannot read them
 * from the API or a file. No program reads this map, so its format is independent of the programs'
 * layouts; it is stored data, and must stay readable. Numbers are big-endian.
 *
 * <pre>
 * key    0 filter, padded with zeros | 128 subscriber | 148 kind | 149 zeros | 152
 * kind   0 a client, 1 a peer, 2 a client in a queue group, 3 a member of one at a peer
 * value  0 where it subscribed | 20 translated by NAT | 21 a bridge | 22 proven by a cookie
 *        | 23 zero (each flag is 0 or 1)
 *        | 24 end of lease (CLOCK_MONOTONIC ns; 0: none)
 *        | 32 the Service that a pod subscribed at, or zeros | 52 zeros
 *        | 56 the queue group | 64
 * an endpoint  0 address length (4 or 16) | 1 zero | 2 port | 4 address, padded with zeros | 20
 * </pre>
 *
 * <p>A member at a peer has the peer in place of where it subscribed, and the source of its copies
 * in place of the Service. A release without queue groups skips kinds 2 and 3.
 */
public final class SubscriptionStore implements AutoCloseable {
  private static final String NAME = "subscriptions";
  private static final int SUBSCRIBER = 128;
  private static final int KIND = 148;
  private static final int KEY_BYTES = 152;
  private static final int TRANSLATED = 20;
  private static final int BRIDGE = 21;
  private static final int PROVEN = 22;
  private static final int LEASE_END = 24;
  private static final int SERVICE = 32;
  private static final int GROUP = 56;
  private static final int VALUE_BYTES = 64;
  private static final int OF_PEER = 1;
  private static final int GROUPED = 2;

  public record Key(String topic, InetSocketAddress subscriber, boolean peer, boolean grouped) {
    public Key(String topic, InetSocketAddress subscriber, boolean peer) {
      this(topic, subscriber, peer, false);
    }
  }

  public record Entry(
      Key key,
      InetSocketAddress via,
      boolean translated,
      long leaseEndNanos,
      boolean bridge,
      boolean proven,
      @Nullable InetSocketAddress service,
      long group) {
    public static final long NO_LEASE = 0;
    public static final long NO_GROUP = 0;

    public Entry(Key key, InetSocketAddress via, boolean translated, long leaseEndNanos) {
      this(key, via, translated, leaseEndNanos, false, false, null, NO_GROUP);
    }
  }

  private final Pins pins;
  private @Nullable BpfMap map;

  /** Opens the store. Without pins it keeps nothing. */
  public SubscriptionStore(Pins pins) {
    this.pins = pins;
    map = pins.openMap(Pins.Directory.LASTING, NAME).orElse(null);
  }

  public List<Entry> entries() {
    List<Entry> entries = new ArrayList<>();
    if (map != null) {
      map.forEach(
          KEY_BYTES, VALUE_BYTES, (key, value) -> decode(key, value).ifPresent(entries::add));
    }
    return entries;
  }

  /** Moves the entries to a map that holds at least this many. Must precede {@link #put}. */
  public void resize(int capacity) {
    if (pins instanceof Pins.None) {
      return;
    }
    List<Entry> entries = entries();
    close();
    map = BpfMap.createHash(NAME, KEY_BYTES, VALUE_BYTES, Math.max(capacity, entries.size()));
    entries.forEach(this::put);
    pins.pin(Pins.Directory.LASTING, NAME, map.descriptor());
  }

  public void put(Entry entry) {
    if (map != null) {
      map.put(encode(entry.key()), encodeValue(entry));
    }
  }

  public void remove(Key key) {
    if (map != null) {
      map.remove(encode(key));
    }
  }

  static ByteBuffer encodeValue(Entry entry) {
    ByteBuffer value = ByteBuffer.allocate(VALUE_BYTES);
    if (entry.service() != null) {
      putEndpoint(value, SERVICE, entry.service());
    }
    return putEndpoint(value, 0, entry.via())
        .put(TRANSLATED, (byte) (entry.translated() ? 1 : 0))
        .put(BRIDGE, (byte) (entry.bridge() ? 1 : 0))
        .put(PROVEN, (byte) (entry.proven() ? 1 : 0))
        .putLong(LEASE_END, entry.leaseEndNanos())
        .putLong(GROUP, entry.group());
  }

  static ByteBuffer encode(Key key) {
    ByteBuffer bytes = ByteBuffer.allocate(KEY_BYTES).put(0, key.topic().getBytes(UTF_8));
    int kind = (key.peer() ? OF_PEER : 0) | (key.grouped() ? GROUPED : 0);
    return putEndpoint(bytes, SUBSCRIBER, key.subscriber()).put(KIND, (byte) kind);
  }

  static ByteBuffer putEndpoint(ByteBuffer bytes, int at, InetSocketAddress endpoint) {
    byte[] address = endpoint.getAddress().getAddress();
    return bytes
        .put(at, (byte) address.length)
        .putChar(at + 2, (char) endpoint.getPort())
        .put(at + 4, address);
  }

  /** Empty for a kind of entry that a later release wrote. */
  static Optional<Entry> decode(ByteBuffer key, ByteBuffer value) {
    int kind = key.get(KIND);
    if ((kind & ~(OF_PEER | GROUPED)) != 0) {
      return Optional.empty();
    }
    String topic = UTF_8.decode(key.slice(0, SUBSCRIBER)).toString().replace("\0", "");
    return Optional.of(
        new Entry(
            new Key(topic, endpoint(key, SUBSCRIBER), (kind & OF_PEER) != 0, (kind & GROUPED) != 0),
            endpoint(value, 0),
            value.get(TRANSLATED) != 0,
            value.order(ByteOrder.BIG_ENDIAN).getLong(LEASE_END),
            value.get(BRIDGE) != 0,
            value.get(PROVEN) != 0,
            value.get(SERVICE) == 0 ? null : endpoint(value, SERVICE),
            value.getLong(GROUP)));
  }

  static InetSocketAddress endpoint(ByteBuffer bytes, int at) {
    return new InetSocketAddress(
        SocketAddresses.address(bytes.slice(at + 4, bytes.get(at))),
        bytes.order(ByteOrder.BIG_ENDIAN).getChar(at + 2));
  }

  @Override
  public void close() {
    if (map != null) {
      map.close();
    }
  }
}
