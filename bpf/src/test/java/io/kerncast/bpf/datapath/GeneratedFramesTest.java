package io.kerncast.bpf.datapath;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.client.wire.Channel;
import io.kerncast.client.wire.Request;
import io.kerncast.client.wire.RequestException;
import io.kerncast.client.wire.Verb;
import java.nio.ByteBuffer;
import java.util.EnumMap;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;
import java.util.Random;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedClass;
import org.junit.jupiter.params.provider.CsvSource;

/** Generates publishes, many slightly wrong. The programs must read each as the Java codec does. */
@ParameterizedClass(name = "{0}, IPv6 {1}")
@CsvSource({"XDP, false", "XDP, true", "TC, false", "TC, true"})
class GeneratedFramesTest extends ProgramRig {
  private static final int FRAMES = Integer.getInteger("fuzz.frames", 3000);
  private static final long SEED = Long.getLong("fuzz.seed", 1);

  /** A declared topic. Its one subscriber listens on the port with the channel's number. */
  private record KnownTopic(String name, int channel, Framing framing) {}

  private static final List<KnownTopic> KNOWN =
      List.of(
          new KnownTopic("a", 1, Framing.NAME),
          new KnownTopic("aa", 10, Framing.RAW),
          new KnownTopic("a/1", 17, Framing.CHANNEL),
          new KnownTopic("märkte/📈", 171, Framing.NAME),
          // Short names are looked up another way.
          new KnownTopic("n".repeat(30), 30, Framing.RAW),
          new KnownTopic("n".repeat(31), 31, Framing.NAME),
          new KnownTopic("n".repeat(32), 32, Framing.NAME),
          new KnownTopic("n".repeat(33), 33, Framing.CHANNEL),
          new KnownTopic("n".repeat(127), 6553, Framing.CHANNEL),
          new KnownTopic("n".repeat(128), Channel.MAX, Framing.NAME));

  private enum Outcome {
    COPIED,
    PASSED,
    DROPPED
  }

  private final Random random = new Random(SEED);
  private long unknownTopicDrops;

  GeneratedFramesTest(Hook hook, boolean v6) {
    super(hook, v6);
  }

  @Test
  void theProgramsAgreeWithTheCodec() {
    for (KnownTopic topic : KNOWN) {
      declare(new TopicEntry(topic.name(), topic.channel(), 0, List.of(), Rate.UNLIMITED));
      route(
          topic.name(),
          false,
          Route.NO_HANDOFF_TOKEN,
          destination(topic.channel(), 0, topic.framing(), SubscriberRole.PLAIN));
    }
    Map<Outcome, Integer> outcomes = new EnumMap<>(Outcome.class);
    for (int i = 0; i < FRAMES; i++) {
      Frame frame = frame();
      try {
        outcomes.merge(check(frame), 1, Integer::sum);
      } catch (AssertionError e) {
        throw new AssertionError(
            "frame %d of seed %d: %s"
                .formatted(i, SEED, HexFormat.of().formatHex(frame.bytes().array())),
            e);
      }
    }
    assertThat(outcomes).containsOnlyKeys(Outcome.values());
    assertThat(outcomes.get(Outcome.COPIED)).isGreaterThan(FRAMES / 5);
    System.out.printf("%s, IPv%d, seed %d: %s%n", hook, v6 ? 6 : 4, SEED, outcomes);
  }

  private Frame frame() {
    Frame whole = publish(payload());
    int udp = whole.udp();
    int lastHeaderByte = udp + 7;
    int at = random.nextInt(Frame.IP, lastHeaderByte + 1);
    byte wrong =
        (byte)
            (random.nextBoolean()
                ? random.nextInt()
                : whole.bytes().get(at) ^ 1 << random.nextInt(8));
    return switch (random.nextInt(12)) {
      case 0, 1 -> whole.offloaded();
      case 2 -> whole.padded(random.nextInt(1, 20));
      case 3 -> whole.padded(-random.nextInt(whole.bytes().limit() - lastHeaderByte));
      case 4 -> whole.edit(bytes -> bytes.put(at, wrong));
      case 5, 6 -> whole.editIp(bytes -> bytes.put(at, wrong));
      default -> whole;
    };
  }

  private String payload() {
    KnownTopic topic = KNOWN.get(random.nextInt(KNOWN.size()));
    Verb verb =
        random.nextInt(5) > 0 ? Verb.PUBLISH : random.nextBoolean() ? Verb.DELIVER : Verb.FORWARD;
    String label = random.nextBoolean() ? topic.name() : Channel.label(topic.channel());
    StringBuilder payload = new StringBuilder(chars(UTF_8.encode(verb + " " + label + " ")));
    int head = payload.length();
    int length = random.nextInt(8) > 0 ? random.nextInt(6) : random.nextInt(MTU);
    random.ints(length, 0, 256).forEach(payload::appendCodePoint);
    for (int edits = random.nextInt(-2, 3); edits > 0; edits--) {
      // A label's end is where two parsers are most likely to differ.
      int at =
          Math.min(
              random.nextBoolean() ? random.nextInt(head) : head - random.nextInt(1, 4),
              payload.length());
      String odd = " \0\n\r\t@/:+#0156an\200\377";
      String put = String.valueOf(odd.charAt(random.nextInt(odd.length())));
      switch (random.nextInt(4)) {
        case 0 -> payload.insert(at, put);
        case 1 -> payload.replace(at, at + 1, put);
        case 2 -> payload.delete(at, at + 1);
        default -> payload.setLength(at);
      }
    }
    return payload.toString();
  }

  private Outcome check(Frame frame) {
    TestRun run = run(frame);
    if (!isWholeAndForTheBroker(frame)) {
      return passed(run, frame);
    }
    ByteBuffer payload = payloadOf(frame);
    if (Verb.at(payload) != null && payload.limit() > Verb.BYTES && !isFromTheLan(frame)) {
      return dropped(run);
    }
    Request.Publish publish = decode(payload);
    KnownTopic topic = publish == null ? null : find(publish.topic());
    if (topic == null) {
      return run.action() == hook.drop ? droppedAsUnknown() : passed(run, frame);
    }
    // By its TTL, it is another broker's copy.
    if (frame.hopLimit() >= 160 && frame.hopLimit() <= 192) {
      return dropped(run);
    }
    boolean reframed =
        topic.framing() != (Channel.resembles(publish.topic()) ? Framing.CHANNEL : Framing.NAME);
    String message = chars(publish.message());
    String copy =
        switch (topic.framing()) {
          case NAME -> chars(UTF_8.encode("PUBLISH " + topic.name() + " ")) + message;
          case CHANNEL -> "PUBLISH @" + topic.channel() + " " + message;
          case RAW -> message;
        };
    boolean lacksSpace = publish.encode().length > payload.limit();
    if (lacksSpace && !reframed) {
      copy = copy.substring(0, copy.length() - 1);
    }
    if ((lacksSpace && reframed)
        || frame.udp() + 8 + copy.length() > Frame.IP + MTU
        || (hook == Hook.XDP && publish.verb() != Verb.PUBLISH)) {
      return passed(run, frame);
    }
    return publish.verb() == Verb.FORWARD ? dropped(run) : copied(run, frame, copy, topic);
  }

  private Outcome passed(TestRun run, Frame frame) {
    assertThat(run).isEqualTo(new TestRun(hook.pass, frame));
    return Outcome.PASSED;
  }

  private Outcome dropped(TestRun run) {
    assertThat(run.action()).isEqualTo(hook.drop);
    return Outcome.DROPPED;
  }

  /** Only 100 unknown topics a second reach the agent, and a fast machine sends more than that. */
  private Outcome droppedAsUnknown() {
    assertThat(counters.read().unknownTopic()).isEqualTo(++unknownTopicDrops);
    return Outcome.DROPPED;
  }

  private Outcome copied(TestRun run, Frame in, String payload, KnownTopic topic) {
    assertThat(run.action()).isEqualTo(hook.send);
    Frame expected = Frame.udp(at(1, PORT), at(3, topic.channel()), payload);
    assertThat(run.frame().withUdpCheck(0).fromAddressesOn())
        .isEqualTo(expected.withUdpCheck(0).fromAddressesOn());
    if (in.udpCheck() == 0) {
      assertThat(run.frame().udpCheck()).isZero();
    } else {
      assertThat(run.frame().checksumsHold())
          .as("a copy is as sound, or as damaged, as its publish")
          .isEqualTo(in.checksumsHold() || in.equals(in.offloaded()));
    }
    return Outcome.COPIED;
  }

  private boolean isWholeAndForTheBroker(Frame frame) {
    ByteBuffer ip = frame.bytes().slice(Frame.IP, frame.bytes().limit() - Frame.IP);
    int udp = frame.udp() - Frame.IP;
    int length = ip.getChar(udp + 4);
    boolean plain =
        v6
            ? ip.get(0) >> 4 == 6
                && ip.getChar(4) == length
                && ip.get(6) == 17
                && frame.udpCheck() != 0
            : ip.get(0) == 0x45
                && ip.getChar(2) == udp + length
                && (ip.getChar(6) & 0x3fff) == 0
                && ip.get(9) == 17
                && ip.getChar(10) % 0xffff
                    == frame.editIp(_ -> {}).bytes().getChar(Frame.IP + 10) % 0xffff;
    byte[] own = at(1, PORT).getAddress().getAddress();
    return plain
        && length >= 8
        && udp + length <= ip.limit()
        && ip.slice(udp - own.length, own.length).equals(ByteBuffer.wrap(own))
        && (ip.getChar(udp + 2) == PORT || ip.getChar(udp + 2) == PORT + 1);
  }

  private boolean isFromTheLan(Frame frame) {
    byte[] source = new byte[v6 ? 16 : 4];
    frame.fromAddressesOn().get(source);
    source[source.length - 1] &= (byte) 0xf0;
    return ByteBuffer.wrap(source).equals(ByteBuffer.wrap(at(0, 0).getAddress().getAddress()));
  }

  private static ByteBuffer payloadOf(Frame frame) {
    return frame.bytes().slice(frame.udp() + 8, frame.bytes().getChar(frame.udp() + 4) - 8);
  }

  private static Request.Publish decode(ByteBuffer payload) {
    try {
      return Request.decode(payload) instanceof Request.Publish publish ? publish : null;
    } catch (RequestException e) {
      return null;
    }
  }

  private static KnownTopic find(String label) {
    return KNOWN.stream()
        .filter(topic -> topic.name().equals(label) || topic.channel() == Channel.of(label))
        .findFirst()
        .orElse(null);
  }

  private static String chars(ByteBuffer bytes) {
    return ISO_8859_1.decode(bytes.duplicate()).toString();
  }
}
