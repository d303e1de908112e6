package io.kerncast.bpf.datapath;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import java.util.Random;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedClass;
import org.junit.jupiter.params.provider.CsvSource;

/** Tests channels, raw ports, groups and a topic's rules, frame by frame. */
@ParameterizedClass(name = "{0}, IPv6 {1}")
@CsvSource({"XDP, false", "XDP, true", "TC, false", "TC, true"})
class FramingAndRulesTest extends ProgramRig {
  private static final int RAW_PORT = 8125;

  FramingAndRulesTest(Hook hook, boolean v6) {
    super(hook, v6);
  }

  private static String payload(Framing framing, String name, String message) {
    return switch (framing) {
      case NAME -> "PUBLISH " + name + " " + message;
      case CHANNEL -> "PUBLISH @17 " + message;
      case RAW -> message;
    };
  }

  private Frame published(Framing framing, String name, String message) {
    return Frame.udp(
        at(2, 5000),
        at(1, framing == Framing.RAW ? RAW_PORT : PORT),
        payload(framing, name, message));
  }

  private void serve(String name, Framing framing, long handoffToken) {
    declare(new TopicEntry(name, 17, RAW_PORT, List.of(), Rate.UNLIMITED));
    route(name, false, handoffToken, destination(6000, 0, framing, SubscriberRole.PLAIN));
  }

  @Test
  void everyFramingConvertsToEveryOtherWithRightLengthsAndChecksums() {
    Random random = new Random(1);
    for (String name : List.of("t", "ev", "n".repeat(128))) {
      for (Framing out : Framing.values()) {
        serve(name, out, Route.NO_HANDOFF_TOKEN);
        for (Framing in : Framing.values()) {
          for (int length : new int[] {0, 1, 2, 7, 8, 129, 1200}) {
            StringBuilder message = new StringBuilder();
            random.ints(length, 0, 256).forEach(message::appendCodePoint);
            Frame frame = published(in, name, message.toString());
            for (Frame each : List.of(frame, frame.offloaded(), frame.padded(5))) {
              assertCopy(each, payload(out, name, message.toString()), 6000);
            }
          }
        }
      }
    }
  }

  @Test
  void damageAndAMissingChecksumSurviveReframing() {
    serve("t", Framing.RAW, Route.NO_HANDOFF_TOKEN);
    Frame frame = published(Framing.NAME, "t", "message");

    TestRun damaged = run(frame.edit(bytes -> bytes.put(bytes.limit() - 1, (byte) 'x')));
    assertThat(damaged.action()).isEqualTo(hook.send);
    assertThat(damaged.frame().checksumsHold()).isFalse();
    assertThat(run(frame.withUdpCheck(0)).frame().udpCheck()).isZero();
  }

  @Test
  void aPublishThatWouldExceedTheMtuOrLacksItsSpaceGoesToTheAgent() {
    serve("t", Framing.NAME, Route.NO_HANDOFF_TOKEN);
    String longest = "x".repeat(MTU - (v6 ? 48 : 28) - "PUBLISH t ".length());

    assertCopy(published(Framing.RAW, "t", longest), "PUBLISH t " + longest, 6000);
    for (Frame frame :
        List.of(published(Framing.RAW, "t", longest + "x"), publish("PUBLISH @17"))) {
      assertThat(run(frame)).isEqualTo(new TestRun(hook.pass, frame));
    }
  }

  @Test
  void aHandoffRecordHasTheLastCopysFramingAndAValidChecksum() {
    for (Framing out : Framing.values()) {
      serve("t", out, 77);
      for (Framing in : Framing.values()) {
        runTc(published(in, "t", "odd"), 0, 0);
        assertThat(queued())
            .singleElement()
            .satisfies(
                record -> {
                  assertThat(record.topic()).isEqualTo("t");
                  assertThat(record.framing()).isEqualTo(out);
                  assertThat(payloadOf(record)).isEqualTo(payload(out, "t", "odd"));
                  assertThat(payloadOf(record).substring(record.prefixBytes())).isEqualTo("odd");
                  assertThat(record.isIntact()).isTrue();
                });
      }
      runTc(publish("FORWARD @17 m"), 0, 0);
      assertThat(queued()).map(QueuedPublish::verb).containsExactly(2);
    }
  }

  @Test
  void aChannelHasOneSpellingAndIsRemovedWithItsTopic() {
    serve("t", Framing.NAME, Route.NO_HANDOFF_TOKEN);
    for (String label : List.of("@017", "@17x", "@", "@65553", "@1700000000000000017", "@18")) {
      assertThat(run(publish("PUBLISH " + label + " m")).action()).as(label).isEqualTo(hook.pass);
    }

    declare(new TopicEntry("t", 0, 0, List.of(), Rate.UNLIMITED));
    assertThat(run(published(Framing.CHANNEL, "t", "m")).action()).isEqualTo(hook.pass);
    assertThat(run(published(Framing.RAW, "t", "m")).action()).isEqualTo(hook.pass);
    assertCopy(publish("PUBLISH t m"), "PUBLISH t m", 6000);
  }

  @Test
  void aGroupsMembersArePickedRoundRobin() {
    List<Destination> group = Stream.of(1, 2, 3).map(port -> destination(port, 0)).toList();
    route("t", false, new Route(List.of(group), 0, Route.NO_HANDOFF_TOKEN));

    List<Integer> ports =
        IntStream.range(0, 6)
            .mapToObj(_ -> run(publish("PUBLISH t m")).frame())
            .map(copy -> (int) copy.bytes().getChar(copy.udp() + 2))
            .toList();

    assertThat(ports.subList(0, 3))
        .containsExactlyInAnyOrder(1, 2, 3)
        .isEqualTo(ports.subList(3, 6));
  }

  @Test
  void eachRoleGetsItsOwnVerbsFromTcAlone() {
    record Case(SubscriberRole role, String verb, String arrivesAs) {}
    for (Case each :
        List.of(
            new Case(SubscriberRole.PLAIN, "DELIVER", "PUBLISH"),
            new Case(SubscriberRole.PLAIN, "FORWARD", ""),
            new Case(SubscriberRole.BRIDGE, "DELIVER", ""),
            new Case(SubscriberRole.BRIDGE, "FORWARD", "FORWARD"),
            new Case(SubscriberRole.PEER, "DELIVER", "DELIVER"),
            new Case(SubscriberRole.PEER, "FORWARD", "FORWARD"))) {
      serve("t", Framing.NAME, Route.NO_HANDOFF_TOKEN);
      route("t", false, Route.NO_HANDOFF_TOKEN, destination(6000, 0, Framing.NAME, each.role()));
      for (String label : List.of(" t m", " @17 m")) {
        Frame frame = publish(each.verb() + label);
        if (hook == Hook.XDP || each.arrivesAs().isEmpty()) {
          assertThat(run(frame).action()).isEqualTo(hook == Hook.XDP ? hook.pass : hook.drop);
        } else {
          assertCopy(frame, each.arrivesAs() + " t m", 6000);
        }
      }
    }
  }

  @Test
  void onlyAllowedPublishersPassButARelayedPublishIsNotCheckedAgain() {
    IpPrefix two = new IpPrefix(at(2, 0).getAddress(), v6 ? 127 : 31);
    declare(new TopicEntry("t", 0, RAW_PORT, List.of(two), Rate.UNLIMITED));
    route("t", true, Route.NO_HANDOFF_TOKEN, destination(6002, 0));

    assertCopy(Frame.udp(at(3, 5000), at(1, PORT), "PUBLISH t m"), "PUBLISH t m", 6000);
    assertCopy(Frame.udp(at(9, PORT), at(1, PORT), "PUBLISH t m"), "PUBLISH t m", 6002);
    for (Frame frame :
        List.of(
            Frame.udp(at(4, 5000), at(1, PORT), "PUBLISH t m"),
            Frame.udp(at(4, 5000), at(1, PORT), "FORWARD t m"),
            Frame.udp(at(9, PORT), at(1, RAW_PORT), "m"))) {
      assertThat(run(frame).action()).isEqualTo(hook.drop);
    }
    assertThat(counters.read().publisherRefused()).isEqualTo(3);
  }

  @Test
  void theProgramsAndTheAgentShareOneRateLimit() {
    RateLimiter agentLimiter =
        declare(new TopicEntry("t", 0, 0, List.of(), new Rate(HOUR_NANOS, 2 * HOUR_NANOS)))
            .rateLimiter();

    assertCopy(publish("PUBLISH t 1"), "PUBLISH t 1", 6000);
    assertThat(agentLimiter.charge(System.nanoTime())).isTrue();
    assertCopy(publish("PUBLISH t 3"), "PUBLISH t 3", 6000);

    assertThat(run(publish("PUBLISH t 4")).action()).isEqualTo(hook.drop);
    assertThat(agentLimiter.charge(System.nanoTime())).isFalse();
    assertThat(agentLimiter.charge(System.nanoTime() + HOUR_NANOS)).isTrue();
    assertThat(counters.read().rateLimited()).isEqualTo(1);
  }

  @Test
  void aBrokersCopyIsKnownByItsTtlAndNotPublishedAgain() {
    int at = Frame.IP + (v6 ? 7 : 8);
    for (int ttl : new int[] {1, 64, 128, 159, 160, 192, 193, 255}) {
      Frame frame = publish("PUBLISH t m").editIp(bytes -> bytes.put(at, (byte) ttl));
      assertThat(run(frame).action()).isEqualTo(ttl == 160 || ttl == 192 ? hook.drop : hook.send);
    }
    assertThat(counters.read().looped()).isEqualTo(2);
  }

  @Test
  void publishesToUndeclaredTopicsAreRateLimitedInTheKernel() {
    plane.setDeclaredOnly(true);
    Frame frame = publish("PUBLISH u m");

    RateLimiter limiter = plane.topics().unknownTopicLimiter();
    long start = System.nanoTime();
    for (int i = 0; i < 100; i++) {
      assertThat(runTc(frame, 0, 0).action()).isEqualTo(Hook.TC.pass);
    }
    assertThat(limiter.charge(start)).as("the programs have used up the burst").isFalse();

    // A charge dated an hour ahead keeps the limit exceeded, however slowly the test runs.
    assertThat(limiter.charge(System.nanoTime() + HOUR_NANOS)).isTrue();
    assertThat(runTc(frame, 0, 0).action()).isEqualTo(Hook.TC.drop);
    assertThat(run(frame).action()).isEqualTo(hook.drop);
    assertThat(counters.read().unknownTopic()).isEqualTo(2);
    assertCopy(publish("PUBLISH t m"), "PUBLISH t m", 6000);
  }

  @Test
  void theSlotsOfReplacedTopicsAreReused() {
    for (int i = 1; i <= 5000; i++) {
      IpPrefix one = new IpPrefix(at(2, 0).getAddress(), 1 + i % 24);
      declare(new TopicEntry("t", i, 0, List.of(one), Rate.UNLIMITED));
    }
    assertCopy(publish("PUBLISH @5000 m"), "PUBLISH t m", 6000);
  }
}
