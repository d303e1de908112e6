package io.kerncast.linux;

import static java.lang.foreign.ValueLayout.JAVA_CHAR;
import static java.lang.foreign.ValueLayout.JAVA_INT;
import static java.lang.foreign.ValueLayout.JAVA_LONG;

import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.util.Arrays;
import java.util.HashSet;
import java.util.Optional;
import java.util.OptionalInt;
import java.util.Set;

/** Queries a device's driver as {@code ethtool} does, which needs no privilege. */
public final class Ethtool implements AutoCloseable {
  private static final int SIOCETHTOOL = 0x8946;
  private static final int GSET = 0x01;
  private static final int GDRVINFO = 0x03;
  private static final int GSTRINGS = 0x1b;

  private static final int GFEATURES = 0x3a;
  private static final int GCHANNELS = 0x3c;
  private static final int CHANNELS_TX = 24;
  private static final int CHANNELS_COMBINED = 32;
  private static final int SET_FEATURES = 4;
  private static final int CMD_SPEED = 12;
  private static final int CMD_SPEED_HIGH = 28;
  private static final int FEATURE_BLOCK_WORDS = 4;
  private static final int FEATURE_BLOCK_ACTIVE = 2;
  private static final int IFREQ_BYTES = 40;
  private static final int IFNAME_BYTES = 16;
  private static final int LABEL_BYTES = 32;

  /** The kernel writes the names of all features without checking the buffer's size. */
  private static final long BUFFER_BYTES = 64 << 10;

  private final Arena arena = Arena.ofConfined();
  private final NetlinkSocket anySocket = new NetlinkSocket(NetlinkSocket.ROUTE, 0, arena);
  private final MemorySegment request = arena.allocate(IFREQ_BYTES, Long.BYTES);
  private final MemorySegment data = arena.allocate(BUFFER_BYTES, Long.BYTES);

  /** Empty if the device does not tell, or is gone. */
  public Optional<String> driver(String device) {
    return ask(device, GDRVINFO, 0) ? Optional.of(label(Integer.BYTES)) : Optional.empty();
  }

  /** The number of transmit queues in use; empty if the driver does not tell. */
  public OptionalInt transmitChannels(String device) {
    return ask(device, GCHANNELS, 0)
        ? OptionalInt.of(data.get(JAVA_INT, CHANNELS_TX) + data.get(JAVA_INT, CHANNELS_COMBINED))
        : OptionalInt.empty();
  }

  /** The link's speed in Mbit/s; empty if the driver does not tell. */
  public OptionalInt speed(String device) {
    int mbps =
        ask(device, GSET, 0)
            ? data.get(JAVA_CHAR, CMD_SPEED_HIGH) << 16 | data.get(JAVA_CHAR, CMD_SPEED)
            : 0;
    return mbps > 0 ? OptionalInt.of(mbps) : OptionalInt.empty();
  }

  /** The offloads that are on, by the kernel's names for them. */
  public Set<String> features(String device) {
    String[] labels = featureNames(device);
    Set<String> active = new HashSet<>();
    if (ask(device, GFEATURES, Math.ceilDiv(labels.length, Integer.SIZE))) {
      for (int i = 0; i < labels.length; i++) {
        int word = 2 + i / Integer.SIZE * FEATURE_BLOCK_WORDS + FEATURE_BLOCK_ACTIVE;
        if ((data.getAtIndex(JAVA_INT, word) >>> (i % Integer.SIZE) & 1) != 0) {
          active.add(labels[i]);
        }
      }
    }
    return active;
  }

  private String[] featureNames(String device) {
    String[] labels =
        new String[ask(device, GSTRINGS, SET_FEATURES) ? data.getAtIndex(JAVA_INT, 2) : 0];
    Arrays.setAll(labels, i -> label(3L * Integer.BYTES + (long) i * LABEL_BYTES));
    return labels;
  }

  /** Reads a fixed-size string, which has no terminating zero if it fills its field. */
  private String label(long offset) {
    StringBuilder text = new StringBuilder();
    for (var bytes = data.asSlice(offset, LABEL_BYTES).asByteBuffer();
        bytes.hasRemaining() && bytes.get(bytes.position()) != 0; ) {
      text.append((char) bytes.get());
    }
    return text.toString();
  }

  private boolean ask(String device, int command, int argument) {
    request.fill((byte) 0).setString(0, device);
    request.set(JAVA_LONG, IFNAME_BYTES, data.address());
    data.setAtIndex(JAVA_INT, 0, command);
    data.setAtIndex(JAVA_INT, 1, argument);
    data.setAtIndex(JAVA_INT, 2, 0);
    return Libc.IOCTL.call(anySocket.descriptor().number(), SIOCETHTOOL, request.address()) == 0;
  }

  @Override
  public void close() {
    anySocket.close();
    arena.close();
  }
}
