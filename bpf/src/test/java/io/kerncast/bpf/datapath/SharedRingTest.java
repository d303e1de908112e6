package io.kerncast.bpf.datapath;

import static java.lang.foreign.ValueLayout.JAVA_BYTE;
import static java.lang.foreign.ValueLayout.JAVA_INT;
import static java.lang.foreign.ValueLayout.JAVA_LONG;
import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.bpf.libbpf.BpfMap;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.util.HexFormat;
import java.util.List;
import java.util.Set;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedClass;
import org.junit.jupiter.params.provider.CsvSource;

/**
 * Tests the hooks' writes to a shared ring, in cases that a real network does not produce at will.
 */
@ParameterizedClass
@CsvSource({"XDP, false", "XDP, true", "TC, false", "TC, true"})
class SharedRingTest extends ProgramRig {
  private static final long MESSAGE = 1L << 32;
  private static final long WRITERS = 128;
  private static final long RECORDS = 4096 + 8 * 32_768;

  private MemorySegment ring;

  SharedRingTest(Hook hook, boolean v6) {
    super(hook, v6);
  }

  /** The ring is not frozen, so that a test can stand in for another writer. */
  @BeforeEach
  void addRing() {
    try (BpfMap map = BpfMap.createSharedArray("test", SharedRing.BYTES, 1)) {
      rings.maps().getFirst().put(BpfMap.index(3), BpfMap.index(map.descriptor().number()));
      ring = map.descriptor().map(SharedRing.BYTES, Arena.ofAuto());
      RingTarget target =
          new RingTarget(
              new SharedRing(3, map.id()),
              Framing.NAME,
              SubscriberRole.PLAIN,
              Set.of(0, 127),
              Set.of());
      route("t", false, new Route(List.of(), 0, Route.NO_HANDOFF_TOKEN, false, List.of(target)));
    }
  }

  private long head() {
    return ring.get(JAVA_LONG, 0);
  }

  @Test
  void aPublishBecomesOneRecordAsTheSpecificationLaysItOut() {
    assertThat(run(publish("PUBLISH t hello")).action()).isEqualTo(hook.drop);

    assertThat(head()).isEqualTo(MESSAGE + 1);
    assertThat(ring.get(JAVA_LONG, 4096)).isEqualTo(head());
    assertThat(HexFormat.of().formatHex(ring.asSlice(RECORDS, 45).toArray(JAVA_BYTE)))
        .isEqualTo(
            "0100000001000000"
                + "0100000000000000"
                + "0000000000000080"
                + "05000f000a010001"
                + "7420000000000000"
                + "68656c6c6f");
    assertThat(counters.read().ringCopies()).isEqualTo(2);
  }

  @Test
  void aDamagedDatagramIsLeftToTheStack() {
    Frame frame = publish("PUBLISH t hello");
    frame.bytes().put(frame.bytes().limit() - 1, (byte) 'O');

    assertThat(run(frame).action()).isEqualTo(hook.pass);
    assertThat(head()).isZero();
  }

  @Test
  void noWriterLapsOneThatHasNotFinishedAndTheLossIsCounted() {
    long lastQuarter = 3 * 8192;
    ring.set(JAVA_LONG, 0, lastQuarter);
    ring.set(JAVA_INT, WRITERS, 1);
    run(publish("PUBLISH t dropped"));
    assertThat(head()).isEqualTo(lastQuarter + MESSAGE);
    assertThat(counters.read().ringBlocked()).isEqualTo(2);

    ring.set(JAVA_INT, WRITERS, 0);
    run(publish("PUBLISH t written"));
    assertThat(head()).isEqualTo(lastQuarter + 2 * MESSAGE + 1);
    assertThat(ring.asSlice(WRITERS, 16).toArray(JAVA_INT)).containsOnly(0);
  }
}
