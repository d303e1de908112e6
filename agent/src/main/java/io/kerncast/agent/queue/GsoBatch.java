package io.kerncast.agent.queue;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.kerncast.agent.routing.Recipient;
import io.kerncast.agent.routing.RecipientList;
import io.kerncast.bpf.datapath.Framing;
import io.kerncast.bpf.datapath.SharedRingWriter;
import io.kerncast.bpf.datapath.SubscriberRole;
import io.kerncast.client.wire.Channel;
import io.kerncast.client.wire.Envelopes;
import io.kerncast.client.wire.Verb;
import io.kerncast.linux.IpPacket;
import io.kerncast.linux.UdpSender.Marking;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/**
 * Consecutive datagrams of one topic that a single GSO send can carry. All have the same size,
 * except that the last may be shorter.
 */
final class GsoBatch implements RecipientList.Messages, SharedRingWriter.Messages {
  /** The most segments that every supported kernel accepts in one send. */
  static final int MAX_DATAGRAMS = 64;

  /** With its headers, the batch must stay below the 64 KiB that devices take whole. */
  static final int MAX_BYTES = 65_000;

  private static final byte[] NO_PREFIX = {};

  private final List<ByteBuffer> datagrams = new ArrayList<>();
  private final List<Origin> origins = new ArrayList<>();
  private final String topic;
  private final int channel;
  private final Verb verb;
  private final Framing framing;
  private final int prefixBytes;
  private final int size;
  private final Marking marking;
  private final boolean arePackets;
  private boolean closed;

  /** Creates an empty batch with the size and prefix of the next datagram in {@code first}. */
  GsoBatch(String topic, int channel, TopicDatagrams first) {
    this.topic = topic;
    this.channel = channel;
    verb = first.verb;
    framing = first.framing;
    prefixBytes = first.prefixBytes;
    size = first.nextBytes();
    marking = first.origin.marking();
    arePackets = first.arePackets;
  }

  /** Moves datagrams from the source for as long as they fit this batch. */
  void fillFrom(TopicDatagrams source) {
    while (source.count() > 0 && (datagrams.isEmpty() || acceptsNext(source))) {
      int bytes = source.nextBytes();
      datagrams.add(source.take());
      origins.add(source.origin);
      closed = bytes < size;
    }
  }

  /** An empty message goes alone, since its raw copy would vanish from a batch. */
  private boolean acceptsNext(TopicDatagrams source) {
    return !closed
        && source.verb == verb
        && source.framing == framing
        && source.origin.marking().equals(marking)
        && source.arePackets == arePackets
        && source.prefixBytes == prefixBytes
        && source.nextBytes() <= size
        && source.nextBytes() > prefixBytes
        && datagrams.size() < Math.min(MAX_DATAGRAMS, MAX_BYTES / size);
  }

  @Override
  public int count() {
    return datagrams.size();
  }

  Marking marking() {
    return marking;
  }

  /** The message itself, if it is a multicast packet. */
  Optional<IpPacket> packet(int index) {
    return arePackets ? IpPacket.parseTruncated(datagrams.get(index)) : Optional.empty();
  }

  Origin origin(int index) {
    return origins.get(index);
  }

  @Override
  public @Nullable InetAddress sender(int index) {
    if (arePackets) {
      return IpPacket.sourceOf(datagrams.get(index));
    }
    InetSocketAddress sender = origin(index).sender();
    return sender == null ? null : sender.getAddress();
  }

  @Override
  public boolean isFrom(int index, Recipient recipient) {
    return arePackets && recipient.queuedEndpoint().equals(origin(index).sender());
  }

  @Override
  public boolean isFor(SubscriberRole role) {
    return verb == Verb.PUBLISH
        || role != (verb == Verb.DELIVER ? SubscriberRole.BRIDGE : SubscriberRole.PLAIN);
  }

  /**
   * The prefix that a recipient gets before each message. If the topic's channel has just been
   * removed, the name is used instead.
   */
  byte[] prefixFor(Framing wanted, SubscriberRole role) {
    if (wanted == Framing.RAW) {
      return NO_PREFIX;
    }
    Verb outgoingVerb = verb == Verb.DELIVER && role != SubscriberRole.PEER ? Verb.PUBLISH : verb;
    if (wanted == framing) {
      // Copy the original prefix, because an empty message may lack the space before it.
      ByteBuffer prefix = ByteBuffer.allocate(Math.min(prefixBytes, size));
      ByteBuffer first = datagrams.getFirst();
      return prefix
          .put(0, first, first.position(), prefix.capacity())
          .putLong(outgoingVerb.bits())
          .array();
    }
    return (outgoingVerb + " " + labelText(wanted) + " ").getBytes(UTF_8);
  }

  private String labelText(Framing wanted) {
    return wanted == Framing.CHANNEL && channel != Channel.NONE ? Channel.label(channel) : topic;
  }

  @Override
  public byte[] label(Framing wanted) {
    return labelText(wanted).getBytes(UTF_8);
  }

  @Override
  public int firstBytes() {
    return messageBytes(datagrams.getFirst());
  }

  @Override
  public boolean areForwarded() {
    return verb == Verb.FORWARD;
  }

  @Override
  public boolean belongToStream() {
    ByteBuffer first = datagrams.getFirst();
    return Envelopes.isOfStream(first, first.limit() - firstBytes(), first.limit());
  }

  @Override
  public void writeTo(ByteBuffer payload) {
    write(NO_PREFIX, 0, count(), payload);
  }

  /** The copies that have this prefix. */
  TransmitJob.Copies copies(byte[] prefix) {
    return new TransmitJob.Copies() {
      @Override
      public int bytes(int index) {
        return copyBytes(prefix, index);
      }

      @Override
      public void write(int from, int to, ByteBuffer out) {
        GsoBatch.this.write(prefix, from, to, out);
      }
    };
  }

  /** The size of the copy of one datagram. */
  int copyBytes(byte[] prefix, int index) {
    return prefix.length + messageBytes(datagrams.get(index));
  }

  /** Writes the copies of the datagrams from one index up to another, back to back. */
  void write(byte[] prefix, int from, int to, ByteBuffer out) {
    for (ByteBuffer datagram : datagrams.subList(from, to)) {
      int bytes = messageBytes(datagram);
      int at = out.put(prefix).position();
      out.put(at, datagram, datagram.limit() - bytes, bytes).position(at + bytes);
    }
  }

  private int messageBytes(ByteBuffer datagram) {
    return Math.max(0, datagram.remaining() - prefixBytes);
  }
}
