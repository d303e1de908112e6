package io.kerncast.agent.queue;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.bpf.datapath.Framing;
import io.kerncast.bpf.datapath.SubscriberRole;
import io.kerncast.client.wire.Verb;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;

class GsoBatchTest {
  private static TopicDatagrams named(Verb verb, String rest) {
    byte[] bytes = (verb + " t" + rest).getBytes(UTF_8);
    return new TopicDatagrams(verb, Framing.NAME, 10, bytes, 0, bytes.length, Origin.UNKNOWN);
  }

  /** The sizes of the batches that messages of these lengths make. */
  private static List<Integer> batches(int... lengths) {
    List<Integer> sizes = new ArrayList<>();
    GsoBatch batch = null;
    for (int length : lengths) {
      TopicDatagrams next = named(Verb.PUBLISH, " " + "x".repeat(length));
      if (batch != null) {
        batch.fillFrom(next);
      }
      if (next.count() > 0) {
        batch = new GsoBatch("t", 0, next);
        batch.fillFrom(next);
        sizes.add(0);
      }
      sizes.set(sizes.size() - 1, batch.count());
    }
    return sizes;
  }

  private static String copy(
      TopicDatagrams datagrams, int channel, Framing framing, SubscriberRole role) {
    GsoBatch batch = new GsoBatch("t", channel, datagrams);
    batch.fillFrom(datagrams);
    ByteBuffer out = ByteBuffer.allocate(100);
    batch.write(batch.prefixFor(framing, role), 0, batch.count(), out);
    return UTF_8.decode(out.flip()).toString();
  }

  @Test
  void onlyTheLastDatagramMayBeShorterAndNoneEmpty() {
    assertThat(batches(5, 5, 5, 4, 4, 4, 6)).containsExactly(4, 2, 1);
    assertThat(batches(5, 0, 0, 5)).containsExactly(1, 1, 1, 1);
  }

  @Test
  void aLongKernelBatchIsCutToWhatOneSendTakes() {
    for (int[] sizeAndCount : new int[][] {{20, 64}, {1400, 46}}) {
      TopicDatagrams many =
          new TopicDatagrams(
              Verb.PUBLISH,
              Framing.RAW,
              0,
              new byte[100 * sizeAndCount[0]],
              0,
              sizeAndCount[0],
              Origin.UNKNOWN);
      GsoBatch batch = new GsoBatch("t", 0, many);
      batch.fillFrom(many);
      assertThat(batch.count()).isEqualTo(sizeAndCount[1]);
      assertThat(many.count()).isEqualTo(100 - sizeAndCount[1]);
    }
  }

  @Test
  void eachRecipientGetsItsFramingAndVerb() {
    assertThat(copy(named(Verb.DELIVER, " m"), 7, Framing.NAME, SubscriberRole.PLAIN))
        .isEqualTo("PUBLISH t m");
    assertThat(copy(named(Verb.DELIVER, " m"), 7, Framing.NAME, SubscriberRole.PEER))
        .isEqualTo("DELIVER t m");
    assertThat(copy(named(Verb.FORWARD, " m"), 7, Framing.CHANNEL, SubscriberRole.BRIDGE))
        .isEqualTo("FORWARD @7 m");
    assertThat(copy(named(Verb.PUBLISH, " m"), 0, Framing.CHANNEL, SubscriberRole.PLAIN))
        .isEqualTo("PUBLISH t m");
    assertThat(copy(named(Verb.PUBLISH, " m"), 7, Framing.RAW, SubscriberRole.PLAIN))
        .isEqualTo("m");
    assertThat(copy(named(Verb.PUBLISH, ""), 7, Framing.NAME, SubscriberRole.PLAIN))
        .isEqualTo("PUBLISH t");
    assertThat(copy(named(Verb.PUBLISH, ""), 7, Framing.CHANNEL, SubscriberRole.PLAIN))
        .isEqualTo("PUBLISH @7 ");
  }
}
