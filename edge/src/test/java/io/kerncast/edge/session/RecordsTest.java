package io.kerncast.edge.session;

import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.edge.session.Records.DeliveryRecord;
import io.kerncast.edge.session.Records.SessionRecord;
import java.nio.ByteBuffer;
import java.util.HexFormat;
import java.util.List;
import org.junit.jupiter.api.Test;

/** Later releases must read these bytes. */
class RecordsTest {
  private static final String MESSAGE = "05 00000000000003e8 000174 00000002 0101 6d";

  private static byte[] bytes(String hex) {
    return HexFormat.of().parseHex(hex.replace(" ", ""));
  }

  @Test
  void aSessionWithItsWill() {
    byte[] stored = bytes("000000000000003c 0000000000000064 0002c3a9 0000000000000005" + MESSAGE);
    SessionRecord session = Records.session(ByteBuffer.wrap(stored));
    assertThat(session).isEqualTo(new SessionRecord("é", 60, 100, session.will()));
    assertThat(session.will().delaySeconds()).isEqualTo(5);
    assertThat(session.will().message().topic()).isEqualTo("t");
    assertThat(Records.encode(session)).isEqualTo(stored);
  }

  @Test
  void aSubscription() {
    Subscription subscription = new Subscription("a/#", 2, true, false, 7);
    assertThat(Records.encode(subscription)).isEqualTo(bytes("06 00000007"));
    assertThat(Records.subscription("000000000000000aa/#", ByteBuffer.wrap(bytes("06 00000007"))))
        .isEqualTo(subscription);
  }

  @Test
  void aDelivery() {
    DeliveryRecord delivery = new DeliveryRecord(2, false, true, true, 65_535, List.of(1, 2));
    byte[] stored = bytes("1a ffff 00000001 00000002");
    assertThat(Records.encode(delivery)).isEqualTo(stored);
    assertThat(Records.delivery(ByteBuffer.wrap(stored))).isEqualTo(delivery);
    assertThat(Records.key(10, 255)).isEqualTo("000000000000000a00000000000000ff");
  }

  @Test
  void aRetainedMessage() {
    byte[] stored = bytes("0000000000000009" + MESSAGE);
    Retained.Value value = Records.retained(ByteBuffer.wrap(stored));
    assertThat(value.stamp()).isEqualTo(9);
    assertThat(value.message().qos()).isOne();
    assertThat(value.message().payload()).containsExactly('m');
    assertThat(Records.encode(value)).isEqualTo(stored);
  }
}
