package io.kerncast.bpf.pins;

import static org.assertj.core.api.Assertions.assertThat;

import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.nio.ByteBuffer;
import java.util.HexFormat;
import org.junit.jupiter.api.Test;

/** The stored format, byte for byte. Later releases must go on reading exactly this. */
class SubscriptionStoreTest {
  private static final ByteBuffer KEY =
      hex("612fc3a9" + "00".repeat(124) + "04002328" + "0a000007" + "00".repeat(12) + "01000000");
  private static final ByteBuffer VALUE =
      hex(
          "1000c000"
              + "fd"
              + "00".repeat(14)
              + "01"
              + "01000000"
              + "0000000000000102"
              + "00".repeat(32));
  private static final SubscriptionStore.Entry ENTRY =
      new SubscriptionStore.Entry(
          new SubscriptionStore.Key(
              "a/é", new InetSocketAddress(InetAddress.ofLiteral("10.0.0.7"), 9000), true),
          new InetSocketAddress(InetAddress.ofLiteral("fd00::1"), 49152),
          true,
          258);

  private static ByteBuffer hex(String digits) {
    return ByteBuffer.wrap(HexFormat.of().parseHex(digits));
  }

  @Test
  void aServiceAddressIsKeptInBytesThatEarlierReleasesLeaveZero() {
    var atService =
        new SubscriptionStore.Entry(
            ENTRY.key(),
            ENTRY.via(),
            true,
            258,
            false,
            false,
            new InetSocketAddress(InetAddress.ofLiteral("fd96::9"), 49152),
            0);
    var plain = new SubscriptionStore.Entry(ENTRY.key(), ENTRY.via(), true, 258);
    var value = SubscriptionStore.encodeValue(atService);
    assertThat(value.slice(0, 32)).isEqualTo(SubscriptionStore.encodeValue(plain).slice(0, 32));
    assertThat(SubscriptionStore.decode(SubscriptionStore.encode(ENTRY.key()), value))
        .contains(atService);
  }

  @Test
  void layoutV1IsWrittenAndRead() {
    assertThat(SubscriptionStore.encode(ENTRY.key())).isEqualTo(KEY);
    assertThat(SubscriptionStore.encodeValue(ENTRY)).isEqualTo(VALUE);
    assertThat(SubscriptionStore.decode(KEY, VALUE)).contains(ENTRY);
  }

  @Test
  void theBridgeAndProvenFlagsFollowTheTranslatedOne() {
    var flagged =
        new SubscriptionStore.Entry(ENTRY.key(), ENTRY.via(), true, 258, true, true, null, 0);
    ByteBuffer value = ByteBuffer.allocate(64).put(0, VALUE, 0, 64).putShort(21, (short) 0x0101);
    assertThat(SubscriptionStore.encodeValue(flagged)).isEqualTo(value);
    assertThat(SubscriptionStore.decode(KEY, value)).contains(flagged);
  }

  @Test
  void aMemberOfAQueueGroupHasAKindThatEarlierReleasesSkip() {
    var key = new SubscriptionStore.Key("jobs", ENTRY.key().subscriber(), false, true);
    var member = new SubscriptionStore.Entry(key, ENTRY.via(), false, 258, false, false, null, -7);
    assertThat(SubscriptionStore.encode(key).get(148)).isEqualTo((byte) 2);
    assertThat(
            SubscriptionStore.decode(
                SubscriptionStore.encode(key), SubscriptionStore.encodeValue(member)))
        .contains(member);
  }

  @Test
  void aKindOfEntryFromALaterReleaseIsSkipped() {
    assertThat(SubscriptionStore.decode(ByteBuffer.allocate(152).put(148, (byte) 4), VALUE))
        .isEmpty();
  }
}
