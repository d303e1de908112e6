package io.kerncast.fuzz;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.params.provider.Arguments.arguments;

import io.kerncast.agent.source.files.ManifestFuzzer;
import io.kerncast.client.ring.RingFuzzer;
import io.kerncast.client.stream.StreamFuzzer;
import io.kerncast.edge.mqtt.PacketFuzzer;
import io.kerncast.edge.peer.PeerFuzzer;
import io.kerncast.edge.store.RecordsFuzzer;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.MethodSource;

/** Runs each fuzzer for a fixed number of inputs or, with {@code fuzz.seconds}, for that long. */
class FuzzTest {
  private static final int SECONDS = Integer.getInteger("fuzz.seconds", 0);

  static Stream<Arguments> fuzzers() {
    return Stream.of(
        arguments(DatagramFuzzer.class, 40_000, 2000, DatagramFuzzer.seeds()),
        arguments(AddressFuzzer.class, 20_000, 100, AddressFuzzer.seeds()),
        arguments(IpPacketFuzzer.class, 5000, 400, IpPacketFuzzer.seeds()),
        arguments(StreamFuzzer.class, 5000, 1024, StreamFuzzer.seeds()),
        arguments(RingFuzzer.class, 3000, 128, RingFuzzer.seeds()),
        arguments(PacketFuzzer.class, 10_000, 20_000, PacketFuzzer.seeds()),
        arguments(EnvelopeFuzzer.class, 20_000, 500, EnvelopeFuzzer.seeds()),
        arguments(PeerFuzzer.class, 10_000, 200, PeerFuzzer.seeds()),
        arguments(RecordsFuzzer.class, 10_000, 200, RecordsFuzzer.seeds()),
        arguments(ManifestFuzzer.class, 1000, 4096, ManifestFuzzer.seeds()));
  }

  @ParameterizedTest(name = "{0}")
  @MethodSource("fuzzers")
  void noInputBreaksAProperty(Class<?> fuzzer, int runs, int maxBytes, List<byte[]> seeds)
      throws Exception {
    Campaign campaign = new Campaign(fuzzer, maxBytes, seeds);
    Campaign.Result result = SECONDS > 0 ? campaign.explore(SECONDS) : campaign.repeat(runs);
    assertThat(result.status()).as(result.report()).isZero();
    assertThat(result.log()).contains("Instrumented " + fuzzer.getName());
    System.out.println(fuzzer.getSimpleName() + ": " + result.figures());
  }

  /**
   * If Jazzer cannot instrument a new JDK's class files, it runs without coverage feedback and
   * finds little.
   */
  @Test
  void jazzerIsGuidedToAFaultThatChanceWouldNeverFind() throws Exception {
    Campaign.Result result = new Campaign(Needle.class, 64, List.of()).repeat(1_000_000);
    assertThat(result.status()).isNotZero();
    assertThat(result.report()).contains("IllegalStateException: found");
  }

  public static final class Needle {
    private Needle() {}

    public static void fuzzerTestOneInput(byte[] input) {
      if (input.length > 5
          && input[0] == 'n'
          && input[1] == 'e'
          && input[2] == 'e'
          && input[3] == 'd'
          && input[4] == 'l'
          && input[5] == 'e') {
        throw new IllegalStateException("found");
      }
    }
  }
}
