package io.kerncast.edge.store;

import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.edge.queue.DeliveryRecord;
import io.kerncast.edge.retained.RetainedMessage;
import io.kerncast.edge.session.MqttSubscription;
import io.kerncast.edge.session.SessionRecord;
import java.nio.ByteBuffer;
import java.util.HexFormat;
import java.util.List;
import org.junit.jupiter.api.Test;

/** Later releases must read these bytes. */
class StoredRecordsTest {
  private static final String MESSAGE = "05 00000000000003e8 000174 00000002 0101 6d";

  private static byte[] bytes(String hex) {
    return HexFormat.of().parseHex(hex.replace(" ", ""));
  }

  @Test
  void aSessionAndItsWillKeepTheirLayout() {
    byte[] stored = bytes("000000000000003c 0000000000000064 0002c3a9 0000000000000005" + MESSAGE);
    SessionRecord session = SessionRecord.decode(ByteBuffer.wrap(stored));
    assertThat(session).isEqualTo(new SessionRecord("é", 60, 100, session.will()));
    assertThat(session.will().delaySeconds()).isEqualTo(5);
    assertThat(session.will().message().topic()).isEqualTo("t");
    assertThat(session.encode()).isEqualTo(stored);
  }

  @Test
  void aSubscriptionKeepsItsLayout() {
    MqttSubscription subscription = new MqttSubscription("a/#", 2, true, false, 7);
    assertThat(subscription.encode()).isEqualTo(bytes("06 00000007"));
    assertThat(
            MqttSubscription.decode(
                StoreKeys.text("000000000000000aa/#"), ByteBuffer.wrap(bytes("06 00000007"))))
        .isEqualTo(subscription);
  }

  @Test
  void aDeliveryKeepsItsLayout() {
    DeliveryRecord delivery = new DeliveryRecord(2, false, true, true, 65_535, List.of(1, 2));
    byte[] stored = bytes("1a ffff 00000001 00000002");
    assertThat(delivery.encode()).isEqualTo(stored);
    assertThat(DeliveryRecord.decode(ByteBuffer.wrap(stored))).isEqualTo(delivery);
    assertThat(StoreKeys.of(10, 255)).isEqualTo("000000000000000a00000000000000ff");
  }

  @Test
  void aRetainedMessageKeepsItsLayout() {
    byte[] stored = bytes("0000000000000009" + MESSAGE);
    RetainedMessage value = RetainedMessage.decode(ByteBuffer.wrap(stored));
    assertThat(value.version()).isEqualTo(9);
    assertThat(value.message().qos()).isOne();
    assertThat(value.message().payload()).containsExactly('m');
    assertThat(value.encode()).isEqualTo(stored);
  }
}
