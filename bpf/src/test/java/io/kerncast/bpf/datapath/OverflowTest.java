package io.kerncast.bpf.datapath;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import java.util.Random;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedClass;
import org.junit.jupiter.params.provider.CsvSource;

/** Tests when a hook queues a publish, what the record holds, and when the publish is dropped. */
@ParameterizedClass(name = "{0}, IPv6 {1}")
@CsvSource({"XDP, false", "XDP, true", "TC, false", "TC, true"})
class OverflowTest extends ProgramRig {

  OverflowTest(Hook hook, boolean v6) {
    super(hook, v6);
  }

  private void keepTheLinkBusy() {
    // At 1 Mbit/s, one publish's copies would occupy the link for too long.
    egress = new EgressDevice(LOOPBACK, EgressDevice.Kind.NIC, 1, false, false);
    Destination[] many =
        IntStream.rangeClosed(1, 200)
            .mapToObj(port -> destination(port, 0))
            .toArray(Destination[]::new);
    route("t", false, Route.NO_HANDOFF_TOKEN, many);
    route("u", false, Route.NO_HANDOFF_TOKEN, many);
  }

  private void freeTheLink() {
    egress = new EgressDevice(LOOPBACK, EgressDevice.Kind.VIRTUAL, 0, false, false);
    route("t", false, Route.NO_HANDOFF_TOKEN, destination(6000, 0));
    route("u", false, Route.NO_HANDOFF_TOKEN, destination(6000, 0));
  }

  @Test
  void aPublishOverBudgetIsQueuedWholeAndItsDamageIsStillDetected() {
    keepTheLinkBusy();
    Random random = new Random(1);
    for (int length : new int[] {0, 1, 2, 3, 4, 5, 1400}) {
      StringBuilder payload = new StringBuilder("PUBLISH t ");
      random.ints(length, 0, 256).forEach(payload::appendCodePoint);
      Frame frame = publish(payload.toString());
      for (Frame each : List.of(frame, frame.offloaded(), frame.padded(7))) {
        assertThat(run(each).action()).isEqualTo(hook.drop);
        QueuedPublish record = queued().getFirst();
        assertThat(payloadOf(record)).isEqualTo(payload.toString());
        assertThat(record.isIntact()).isTrue();
      }
    }
    run(publish("PUBLISH t m").edit(bytes -> bytes.put(bytes.limit() - 1, (byte) 'x')));
    assertThat(queued().getFirst().isIntact()).isFalse();
    assertThat(counters.read()).isEqualTo(KernelCounters.Totals.NONE);
  }

  @Test
  void laterPublishesFollowTheirTopicsBacklogUntilItIsSentOrNoAgentIsExpected() {
    overflow.expectAgentUntil(System.nanoTime() + HOUR_NANOS);
    keepTheLinkBusy();
    run(publish("PUBLISH t 1"));
    freeTheLink();
    run(publish("PUBLISH t 2"));
    assertCopy(publish("PUBLISH u 1"), "PUBLISH u 1", 6000);
    List<QueuedPublish> records = queued();
    assertThat(records).map(ProgramRig::payloadOf).containsExactly("PUBLISH t 1", "PUBLISH t 2");

    markSent(records.getFirst());
    run(publish("PUBLISH t 3"));
    QueuedPublish third = queued().getFirst();
    overflow.expectAgentUntil(0);
    assertCopy(publish("PUBLISH t 4"), "PUBLISH t 4", 6000);

    overflow.expectAgentUntil(System.nanoTime() + HOUR_NANOS);
    markSent(third);
    assertCopy(publish("PUBLISH t 5"), "PUBLISH t 5", 6000);
  }

  private void markSent(QueuedPublish record) {
    overflow.markSent(record.position().backlog(), record.position().end());
  }

  @Test
  void aTopicTakesHalfOfWhatIsFreeAndItsFurtherPublishesAreCounted() {
    keepTheLinkBusy();
    int free = 64 << 10;
    overflow.setHeld(OverflowMaps.QUEUE_BYTES - free, 0);
    IntStream.range(0, 40).forEach(_ -> run(publish("PUBLISH t " + "x".repeat(1400))));
    run(publish("PUBLISH u m"));

    List<QueuedPublish> records = queued();
    assertThat(records.getLast().topic()).isEqualTo("u");
    int taken = records.size() - 1;
    assertThat(taken).isEqualTo(free / 2 / records.getFirst().footprint());
    assertThat(counters.read().queueFull()).isEqualTo(40 - taken);
  }

  @Test
  void aNewAgentClearsTheBacklogThatThePreviousOneHeld() {
    overflow.expectAgentUntil(System.nanoTime() + HOUR_NANOS);
    keepTheLinkBusy();
    run(publish("PUBLISH t held"));
    overflow.setHeld(queued().getFirst().footprint(), 1);
    run(publish("PUBLISH u waiting"));
    freeTheLink();

    assertThat(overflow.recover(record -> assertThat(record.topic()).isEqualTo("u"))).isOne();
    assertCopy(publish("PUBLISH t m"), "PUBLISH t m", 6000);
    assertThat(run(publish("PUBLISH u m")).action()).isEqualTo(hook.drop);
  }

  @Test
  void eachDatagramOfABatchMustHaveTheFirstOnesPrefix() {
    for (String odd : List.of("PUBLISH u 3", "DELIVER t 3", "PUBLISH tt3", "PUBLISH t", "x")) {
      Frame batch = publish("PUBLISH t 1PUBLISH t 2" + odd);
      assertThat(runTc(batch, 0, 11)).as(odd).isEqualTo(new TestRun(Hook.TC.pass, batch));
    }
    assertThat(runTc(publish("PUBLISH tPUBLISH t"), 0, 9).action()).isEqualTo(Hook.TC.pass);
    assertThat(queued()).isEmpty();

    // A test run's checksum is never offloaded, so the batch cannot be cloned.
    runTc(publish("PUBLISH t 1PUBLISH t 2PUBLISH t "), 0, 11);
    QueuedPublish record = queued().getFirst();
    assertThat(payloadOf(record)).isEqualTo("PUBLISH t 1PUBLISH t 2PUBLISH t ");
    assertThat(record.datagramBytes()).isEqualTo(11);
  }
}
