package io.kerncast.bpf.datapath;

import static org.assertj.core.api.Assertions.assertThat;

import java.net.InetAddress;
import java.util.HexFormat;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.Set;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedClass;
import org.junit.jupiter.params.provider.CsvSource;

/** Tests the output frame, the verdict and the counters, for each hook and IP version. */
@ParameterizedClass(name = "{0}, IPv6 {1}")
@CsvSource({"XDP, false", "XDP, true", "TC, false", "TC, true"})
class ProgramsTest extends ProgramRig {
  ProgramsTest(Hook hook, boolean v6) {
    super(hook, v6);
  }

  @Test
  void aCopyHasTheNodesAddressesAndAFreshTtlAndIsCounted() {
    Frame copy = run(publish("PUBLISH t m")).frame();
    assertThat(HexFormat.of().formatHex(copy.bytes().array(), 0, 12))
        .isEqualTo("020000000003020000000001");
    assertThat(copy.hopLimit()).isEqualTo(192);
    int xdp = hook == Hook.XDP ? 1 : 0;
    assertThat(counters.read())
        .isEqualTo(
            new KernelCounters.Totals(
                xdp, xdp, 0, 1 - xdp, 1 - xdp, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0));
  }

  @Test
  void checksumsAreRightAtEveryLengthWhetherOrNotTheSenderFinishedThem() {
    Random random = new Random(1);
    for (int length :
        IntStream.concat(IntStream.range(0, 270), IntStream.of(1023, 1024, 1441, 1442)).toArray()) {
      StringBuilder payload = new StringBuilder("PUBLISH t ");
      random.ints(length, 0, 256).forEach(payload::appendCodePoint);
      assertCopy(publish(payload.toString()), payload.toString(), 6000);
      assertCopy(publish(payload.toString()).offloaded(), payload.toString(), 6000);
    }
  }

  @Test
  void aChecksumThatComesOutAsZeroIsSentAsAllOnes() {
    // The checksum of a datagram with two zero bytes, put in their place, cancels the rest.
    int check = Frame.udp(at(1, PORT), at(3, 6000), "PUBLISH t \0\0").udpCheck();
    Frame in = publish("PUBLISH t " + (char) (check >> 8) + (char) (check & 0xff));
    assertThat(run(in).frame().udpCheck()).isEqualTo(0xffff);
    assertThat(run(in.offloaded()).frame().udpCheck()).isEqualTo(0xffff);
  }

  @Test
  void noChecksumStaysNoneOnIpv4AndIsNotServedOnIpv6() {
    TestRun run = run(publish("PUBLISH t m").withUdpCheck(0));
    assertThat(run.action()).isEqualTo(v6 ? hook.pass : hook.send);
    assertThat(run.frame().udpCheck()).isZero();
  }

  @Test
  void damageOnTheWayInStillShowsInTheCopy() {
    TestRun run =
        run(publish("PUBLISH t m").edit(bytes -> bytes.put(bytes.limit() - 1, (byte) 'x')));
    assertThat(run.action()).isEqualTo(hook.send);
    assertThat(run.frame().checksumsHold()).isFalse();
  }

  @Test
  void theTopicEndsAtASpaceOrAtTheUdpLengthNeverInThePadding() {
    String longest = "n".repeat(128);
    route(longest, false, Route.NO_HANDOFF_TOKEN, destination(6001, 0));
    assertCopy(publish("PUBLISH t").padded(9), "PUBLISH t", 6000);
    assertCopy(publish("PUBLISH t").offloaded().padded(9), "PUBLISH t", 6000);
    assertCopy(publish("PUBLISH " + longest), "PUBLISH " + longest, 6001);
    assertCopy(publish("PUBLISH " + longest + " m"), "PUBLISH " + longest + " m", 6001);
    assertThat(run(publish("PUBLISH " + longest + "n m")).action()).isEqualTo(hook.pass);
  }

  @Test
  void namesOfEveryLengthAreToldFromTheirPrefixes() {
    String name = "a!b\u007fc".repeat(26);
    for (int length = 1; length <= 128; length++) {
      route(
          name.substring(0, length), false, Route.NO_HANDOFF_TOKEN, destination(7000 + length, 0));
    }
    for (int length = 1; length <= 128; length++) {
      for (String rest : List.of("", " ", " ! m", " " + "\u00a0! ".repeat(50))) {
        String payload = "PUBLISH " + name.substring(0, length) + rest;
        assertCopy(publish(payload), payload, 7000 + length);
      }
    }
  }

  @Test
  void aChangeOfSourcesOrAddressesHoldsForTheNextDatagram() {
    Frame frame = publish("PUBLISH t m");
    Set<InetAddress> own = Set.of(at(1, 0).getAddress());
    Set<IpPrefix> everyone = Set.of(new IpPrefix(at(0, 0).getAddress(), v6 ? 112 : 16));
    assertThat(run(frame).action()).isEqualTo(hook.send);
    plane.listen(Listener.of(PORT, 1, own, Set.of(), Set.of()));
    assertThat(run(frame).action()).isEqualTo(hook.drop);
    plane.listen(Listener.of(PORT, 1, Set.of(), everyone, Set.of()));
    assertThat(run(frame).action()).isEqualTo(hook.pass);
    plane.listen(Listener.of(PORT, 1, own, everyone, Set.of()));
    assertThat(run(frame).action()).isEqualTo(hook.send);
  }

  @Test
  void whatIsNotAWholePublishForThisBrokerIsLeftUntouched() {
    Frame good = publish("PUBLISH t m");
    Map<String, Frame> cases = new LinkedHashMap<>();
    for (String payload :
        List.of(
            "",
            "SUBSCRIBE t",
            "publish t m",
            "PUBLISH ",
            "PUBLISH  t",
            "PUBLISH u m",
            "PUBLISH t\0 m")) {
      cases.put("payload '" + payload + "'", publish(payload));
    }
    cases.put("the port below", Frame.udp(at(2, 5000), at(1, PORT - 1), "PUBLISH t m"));
    cases.put("the port above", Frame.udp(at(2, 5000), at(1, PORT + 2), "PUBLISH t m"));
    cases.put("an answer from outside", Frame.udp(at(99, 53), at(1, PORT), "not a publish"));
    cases.put("passing through", Frame.udp(at(2, 5000), at(4, PORT), "PUBLISH t m"));
    cases.put(
        "over the subscriber's MTU", publish("PUBLISH t " + "x".repeat(MTU - (v6 ? 48 : 28) - 9)));
    cases.put("cut short", good.padded(-1));
    cases.put("a UDP length that lies", good.edit(b -> b.putChar(good.udp() + 4, (char) 17)));
    cases.put("TCP", good.editIp(b -> b.put(Frame.IP + (v6 ? 6 : 9), (byte) 6)));
    cases.put("a VLAN tag", good.edit(b -> b.putChar(12, (char) 0x8100)));
    if (v6) {
      cases.put("a fragment header", good.edit(b -> b.put(Frame.IP + 6, (byte) 44)));
      cases.put("multicast", good.edit(b -> b.put(Frame.IP + 24, (byte) 0xff)));
    } else {
      cases.put("a first fragment", good.editIp(b -> b.putChar(Frame.IP + 6, (char) 0x2000)));
      cases.put("a later fragment", good.editIp(b -> b.putChar(Frame.IP + 6, (char) 0x0001)));
      cases.put("IP options", good.editIp(b -> b.put(Frame.IP, (byte) 0x46)));
      cases.put("a damaged IP header", good.edit(b -> b.put(Frame.IP + 8, (byte) 9)));
      cases.put("broadcast", good.editIp(b -> b.putInt(Frame.IP + 16, -1)));
    }
    cases.forEach(
        (name, frame) -> assertThat(run(frame)).as(name).isEqualTo(new TestRun(hook.pass, frame)));
    assertThat(counters.read()).isEqualTo(KernelCounters.Totals.NONE);
    assertCopy(Frame.udp(at(2, 5000), at(1, PORT + 1), "PUBLISH t m"), "PUBLISH t m", 6000);
  }

  @Test
  void aRefusedSourceAndAnUnwantedTopicAreDroppedAndCounted() {
    route("empty", false, Route.NO_HANDOFF_TOKEN);
    assertThat(run(Frame.udp(at(99, 5000), at(1, PORT), "PUBLISH t m")).action())
        .isEqualTo(hook.drop);
    assertThat(run(publish("PUBLISH empty m")).action()).isEqualTo(hook.drop);
    assertThat(counters.read())
        .isEqualTo(
            new KernelCounters.Totals(0, 0, 0, 0, 0, 0, 0, 1, 1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0));
  }

  @Test
  void xdpLeavesEverythingToTcWhileItTakesOverFromAnotherPlane() {
    plane.takeOver(
        () ->
            assertThat(run(publish("PUBLISH t m")).action())
                .isEqualTo(hook == Hook.XDP ? hook.pass : hook.send));
    assertCopy(publish("PUBLISH t m"), "PUBLISH t m", 6000);
  }

  @Test
  void onlyAPeersBrokerPortGetsTheRelayedRoute() {
    route("t", true, Route.NO_HANDOFF_TOKEN, destination(6002, 0));
    assertCopy(Frame.udp(at(9, PORT), at(1, PORT), "PUBLISH t m"), "PUBLISH t m", 6002);
    assertCopy(Frame.udp(at(9, 5000), at(1, PORT), "PUBLISH t m"), "PUBLISH t m", 6000);
    assertCopy(Frame.udp(at(2, PORT), at(1, PORT), "PUBLISH t m"), "PUBLISH t m", 6000);
  }

  @Test
  void anExpiredLeaseGetsNothingUntilItIsRenewed() {
    route("t", false, Route.NO_HANDOFF_TOKEN, destination(6000, 4));
    plane.setLease(4, System.nanoTime() - 1_000_000_000);
    assertThat(run(publish("PUBLISH t m")).action()).isEqualTo(hook.drop);
    assertThat(counters.read().leaseExpired()).isEqualTo(1);
    assertThat(counters.read().xdpCopiesFailed() + counters.read().tcCopiesFailed()).isZero();
    plane.setLease(4, System.nanoTime() + HOUR_NANOS);
    assertCopy(publish("PUBLISH t m"), "PUBLISH t m", 6000);
  }

  @Test
  void aPartlyServedPublishIsQueuedWithItsHandoffToken() {
    route("t", false, 77, destination(6000, 0));
    assertThat(run(publish("PUBLISH t m")).action())
        .isEqualTo(hook == Hook.TC ? hook.drop : hook.pass);
    assertThat(queued())
        .map(record -> record.handoffToken() + " " + payloadOf(record))
        .isEqualTo(hook == Hook.TC ? List.of("77 PUBLISH t m") : List.of());
    // Loopback is down, so the clone fails. The publish must be queued all the same.
    assertThat(counters.read().tcCopiesFailed()).isEqualTo(hook == Hook.TC ? 1 : 0);
  }

  @Test
  void tcKeepsAHardwareSumRight() {
    assertThat(runTc(publish("PUBLISH t odd"), TestRun.CHECKSUM_COMPLETE, 0).action())
        .isEqualTo(Hook.TC.send);
  }

  @Test
  void theSpaceOfReplacedDestinationListsIsReused() {
    SubscriberSetMap.Slot subscriberSet = plane.subscriberSets().open().orElseThrow();
    namespace.call(
        () -> {
          for (int i = 0; i < 400; i++) {
            List<List<Destination>> wide =
                IntStream.range(0, 1 + i % 224)
                    .mapToObj(n -> List.of(destination(n + 1, 0)))
                    .toList();
            assertThat(
                    subscriberSet.put(
                        new SubscriberSetMap.RouteKey(v6, false), new Route(wide, 0, 0)))
                .isEqualTo(SubscriberSetMap.Placement.XDP);
          }
          return true;
        });
    assertCopy(publish("PUBLISH t m"), "PUBLISH t m", 6000);
  }
}
