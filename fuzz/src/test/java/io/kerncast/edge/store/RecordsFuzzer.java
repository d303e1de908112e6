package io.kerncast.edge.store;

import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.edge.queue.DeliveryRecord;
import io.kerncast.edge.retained.RetainedMessage;
import io.kerncast.edge.session.MqttSubscription;
import io.kerncast.edge.session.SessionRecord;
import io.kerncast.fuzz.Bytes;
import java.nio.BufferUnderflowException;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.function.Function;

/** The records of an edge's store: each is refused, or survives being written and read again. */
public final class RecordsFuzzer {
  private RecordsFuzzer() {}

  public static List<byte[]> seeds() {
    String number = "\0\0\0\0\0\0\3\7";
    String message = "\5" + number + "\0\3a/b\0\0\0\2\1\1m";
    return Bytes.ofEach(
        number + number + "\0\2id" + number + message,
        number + message,
        "\15\0\0\0\7",
        "\36\377\376\0\0\0\7");
  }

  public static void fuzzerTestOneInput(byte[] input) {
    check(input, SessionRecord::decode, SessionRecord::encode);
    check(input, RetainedMessage::decode, RetainedMessage::encode);
    check(input, DeliveryRecord::decode, DeliveryRecord::encode);
    check(input, value -> MqttSubscription.decode("a/#", value), MqttSubscription::encode);
  }

  private static <T> void check(
      byte[] input, Function<ByteBuffer, T> decode, Function<T, byte[]> encode) {
    T value;
    try {
      value = decode.apply(ByteBuffer.wrap(input));
    } catch (BufferUnderflowException | IllegalArgumentException refused) {
      return;
    }
    byte[] written = encode.apply(value);
    assertThat(encode.apply(decode.apply(ByteBuffer.wrap(written)))).isEqualTo(written);
  }
}
