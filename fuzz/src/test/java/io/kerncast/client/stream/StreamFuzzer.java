package io.kerncast.client.stream;

import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.client.wire.Verb;
import java.io.ByteArrayOutputStream;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.OptionalInt;
import java.util.SplittableRandom;

/**
 * Gives a subscriber and a publisher the same envelopes. The input is a series of: a pause in
 * milliseconds (1), a length (1), and an envelope without its magic.
 */
public final class StreamFuzzer implements StreamListener {
  private static final long MILLI = 1_000_000;
  private static final long PUBLISHER = 1;
  private static final int MEMORY_BYTES = 8192;
  private static final int MTU = 160;

  private record DatagramId(long publisher, int stream, long sequence) {}

  private final StreamReceiver receiver =
      new StreamReceiver(MEMORY_BYTES, 212_992, new SplittableRandom(1), this::request);
  private final StreamSender sender =
      new StreamSender(
          PUBLISHER,
          new StreamSender.Settings(MTU, 16_384, OptionalInt.empty(), Duration.ofSeconds(1)),
          (_, _, _, _) -> {});
  private final Map<DatagramId, Integer> offered = new HashMap<>();
  private final List<ByteBuffer> sent = new ArrayList<>();
  private final List<ByteBuffer> requests = new ArrayList<>();
  private long now = 1000 * MILLI;
  private int delivered;

  private StreamFuzzer() {
    sender.onInboxSubscribed(now);
    StreamGroup group = new StreamGroup(Verb.PUBLISH, true);
    for (int bytes : new int[] {3, 0, 100, 20}) {
      assertThat(sender.offer(group, topic(), ByteBuffer.allocate(bytes), now)).isTrue();
    }
    pollSender();
  }

  /** A real stream: whole, backwards, and with a loss and the requests that it causes. */
  public static List<byte[]> seeds() {
    StreamFuzzer rig = new StreamFuzzer();
    rig.sender.finish(rig.now);
    rig.pollSender();
    List<ByteBuffer> whole = List.copyOf(rig.sent);
    List<ByteBuffer> lossy = new ArrayList<>(whole);
    lossy.remove(2);
    rig.feed(ByteBuffer.wrap(input(lossy)));
    lossy.add(rig.requests.getFirst());
    ByteBuffer join =
        StreamEnvelope.putStart(ByteBuffer.allocate(30), StreamEnvelope.JOIN, 0, PUBLISHER, 0);
    lossy.add(join.putLong(0).flip());
    ByteBuffer status =
        StreamEnvelope.putStart(ByteBuffer.allocate(54), StreamEnvelope.STATUS, 0, PUBLISHER, 0);
    lossy.add(status.putLong(2).putLong(1).putLong(7).putInt(1 << 16).putInt(1).flip());
    return List.of(input(whole), input(whole.reversed()), input(lossy));
  }

  private static byte[] input(List<ByteBuffer> envelopes) {
    ByteArrayOutputStream out = new ByteArrayOutputStream();
    for (ByteBuffer envelope : envelopes) {
      byte[] bytes = new byte[envelope.limit() - Long.BYTES];
      envelope.get(Long.BYTES, bytes);
      out.write(5);
      out.write(bytes.length);
      out.writeBytes(bytes);
    }
    return out.toByteArray();
  }

  public static void fuzzerTestOneInput(byte[] input) {
    StreamFuzzer rig = new StreamFuzzer();
    rig.feed(ByteBuffer.wrap(input));
    for (int ticks = 0; rig.receiver.streamCount() > 0; ticks++) {
      assertThat(ticks).as("silent streams are forgotten").isLessThan(100_000);
      rig.now = rig.receiver.dueNanos();
      rig.receiver.tick(rig.now, true);
    }
    assertThat(rig.receiver.usedBytes()).as("memory in the end").isZero();
    assertThat(rig.delivered)
        .as("no datagram is delivered twice")
        .isLessThanOrEqualTo(rig.offered.values().stream().mapToInt(Integer::intValue).sum());
  }

  private void feed(ByteBuffer input) {
    while (input.remaining() >= 2) {
      // Short pauses, so that no stream is forgotten while there is input.
      now += (input.get() & 31) * MILLI;
      int length = Math.min(Byte.toUnsignedInt(input.get()), input.remaining());
      ByteBuffer bytes = ByteBuffer.allocate(Long.BYTES + length).putLong(StreamEnvelope.MAGIC);
      bytes.put(input.slice(input.position(), length));
      input.position(input.position() + length);
      StreamEnvelope envelope =
          new StreamEnvelope().wrap(bytes.asReadOnlyBuffer(), 0, bytes.limit());
      if (envelope.isWellFormed()) {
        noteMessages(envelope);
        receiver.accept(this, Verb.PUBLISH, envelope, now);
        sender.onFeedback(envelope, now);
      }
      receiver.tick(now, true);
      pollSender();
      assertThat(receiver.usedBytes()).isBetween(0L, (long) MEMORY_BYTES);
    }
  }

  private void noteMessages(StreamEnvelope envelope) {
    if (envelope.hasMessages()) {
      int count = envelope.kind() == StreamEnvelope.FRAGMENT ? 1 : 0;
      for (int at = envelope.body();
          envelope.kind() == StreamEnvelope.BATCH && at < envelope.end();
          count++) {
        at += StreamEnvelope.LENGTH_BYTES + envelope.bytes().getChar(at);
      }
      offered.merge(
          new DatagramId(envelope.publisher(), envelope.stream(), envelope.sequence()),
          count,
          Math::max);
    }
  }

  private void pollSender() {
    ByteBuffer out = ByteBuffer.allocate(MTU);
    while (sender.poll(out, 1, now) > 0) {
      sent.add(wellFormed(out.flip()));
      out = ByteBuffer.allocate(MTU);
    }
  }

  private void request(ByteBuffer datagram) {
    datagram.position(Verb.BYTES + StreamSender.inbox(PUBLISHER).length() + 1);
    requests.add(wellFormed(ByteBuffer.allocate(datagram.remaining()).put(datagram).flip()));
  }

  private static ByteBuffer wellFormed(ByteBuffer bytes) {
    assertThat(new StreamEnvelope().wrap(bytes, 0, bytes.limit()).isWellFormed()).isTrue();
    return bytes;
  }

  @Override
  public String topic() {
    return "t";
  }

  @Override
  public long subscribedSince() {
    return 0;
  }

  @Override
  public long confirmedSince() {
    return 0;
  }

  @Override
  public void onMessage(Origin origin, ByteBuffer bytes, int start, int end) {
    assertThat(0 <= start && start <= end && end <= bytes.limit()).isTrue();
    delivered++;
  }

  @Override
  public void onGap(Origin origin, long messages) {
    assertThat(messages > 0 || messages == UNKNOWN).isTrue();
  }
}
