package io.kerncast.client.stream;

import static io.kerncast.client.stream.Simulation.MILLI;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.client.wire.Verb;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;
import java.util.OptionalInt;
import java.util.SplittableRandom;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

/** The test vectors of docs/streams.md, read from that page. */
class VectorsTest {
  private static final String TO_INBOX =
      hex(UTF_8.encode("PUBLISH $kerncast/inbox/0123456789abcdef "));

  private final Map<String, String> vectors = new HashMap<>();
  private final List<String> requests = new ArrayList<>();
  private final StreamReceiver receiver =
      new StreamReceiver(1 << 20, 0, new SplittableRandom(1), bytes -> requests.add(hex(bytes)));
  private final Simulation.Subscriber subscriber = new Simulation(1, true).subscribe();
  private final StreamSender sender =
      new StreamSender(
          0x0123456789abcdefL,
          new StreamSender.Settings(133, 1 << 20, OptionalInt.empty(), Duration.ZERO),
          (_, _, _, _) -> {});

  @BeforeEach
  void readVectors() throws IOException {
    String page = Files.readString(Path.of("../docs/streams.md"));
    Matcher vector = Pattern.compile("(?m)^(\\S+) +(c14b.*(\\n +.*)?)").matcher(page);
    while (vector.find()) {
      vectors.put(vector.group(1), vector.group(2).replaceAll("\\s", ""));
    }
    assertThat(vectors).hasSize(12);
  }

  private static String hex(ByteBuffer bytes) {
    byte[] copy = new byte[bytes.remaining()];
    bytes.get(copy);
    return HexFormat.of().formatHex(copy);
  }

  private StreamEnvelope vector(String name) {
    StreamEnvelope envelope =
        Simulation.envelope(to -> to.put(HexFormat.of().parseHex(vectors.get(name))));
    assertThat(envelope.isWellFormed()).as(name).isTrue();
    return envelope;
  }

  private void assertSends(String name, long millis) {
    ByteBuffer out = ByteBuffer.allocate(200);
    assertThat(sender.poll(out, 1, millis * MILLI)).isPositive();
    assertThat(hex(out.flip())).as(name).isEqualTo(vectors.get(name));
  }

  private void receive(long millis, String... names) {
    for (String name : names) {
      receiver.accept(subscriber, Verb.PUBLISH, vector(name), millis * MILLI);
    }
    receiver.tick((millis + 4) * MILLI, true);
  }

  @Test
  void aPublisherWritesTheVectors() {
    StreamGroup group = new StreamGroup(Verb.PUBLISH, true);
    sender.onInboxSubscribed(0);
    sender.offer(group, "t", UTF_8.encode("hi"), 0);
    sender.offer(group, "t", UTF_8.encode("yo!"), 0);
    assertSends("batch", 0);
    sender.offer(group, "t", UTF_8.encode("fragmented text"), MILLI);
    assertSends("fragment-1", 1);
    assertSends("fragment-2", 1);
    assertSends("heartbeat", 26);
    sender.onFeedback(vector("join"), 30 * MILLI);
    assertSends("joined", 30);
    sender.onFeedback(vector("nack"), 30 * MILLI);
    assertSends("repair-1", 30);
    sender.finish(40 * MILLI);
    assertSends("end", 40);
    ByteBuffer literal = ByteBuffer.allocate(20);
    StreamEnvelope.putLiteral(literal);
    assertThat(hex(literal.flip())).isEqualTo(vectors.get("literal"));
  }

  @Test
  void aSubscriberAsksForWhatItMisses() {
    subscriber.since = 0;
    receive(0, "batch");
    receive(26, "heartbeat");
    assertThat(requests).containsExactly(TO_INBOX + vectors.get("nack"));
    receive(30, "fragment-2", "repair-1", "end");
    assertThat(subscriber.events)
        .containsExactly(UTF_8.encode("hi"), UTF_8.encode("yo!"), UTF_8.encode("fragmented text"));
  }

  @Test
  void aSubscriberReportsItsStatusWhenAsked() {
    subscriber.since = 0;
    StreamReceiver reporting =
        new StreamReceiver(
            1 << 20, 212_992, () -> 0x1122334455667788L, bytes -> requests.add(hex(bytes)));
    reporting.accept(subscriber, Verb.PUBLISH, vector("batch"), 0);
    assertThat(requests).isEmpty();
    reporting.accept(subscriber, Verb.PUBLISH, vector("probe"), 26 * MILLI);
    assertThat(requests).containsExactly(TO_INBOX + vectors.get("status"));
  }

  @Test
  void aLateSubscriberAsksWhereToStart() {
    subscriber.since = MILLI / 2;
    receive(26, "heartbeat");
    assertThat(requests).containsExactly(TO_INBOX + vectors.get("join"));
    receive(30, "joined", "batch", "repair-1", "fragment-2");
    assertThat(subscriber.events).containsExactly(UTF_8.encode("fragmented text"));
  }
}
