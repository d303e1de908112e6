package io.kerncast.agent.multicast;

import io.kerncast.linux.IpPacket;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.function.IntConsumer;
import java.util.function.IntPredicate;
import java.util.function.ObjIntConsumer;

/** Holds the multicast that a new pod sends before Kubernetes has reported its address. */
public final class EarlyPackets {
  private static final int MAX_BYTES = 4 << 20;
  private static final int MAX_BYTES_OF_ONE_POD = 1 << 20;
  private static final int MAX_TICKS = 10;

  /** About what the heap needs to hold a packet, besides its bytes. */
  private static final int OVERHEAD_BYTES = 64;

  private static final class Held {
    final List<IpPacket> packets = new ArrayList<>();
    int bytes;
    int ticks;
  }

  private final Map<Integer, Held> byDevice = new HashMap<>();
  private final IntConsumer onDropped;
  private int bytes;

  /** {@code onDropped} gets the number of packets that did not fit, or have waited in vain. */
  public EarlyPackets(IntConsumer onDropped) {
    this.onDropped = onDropped;
  }

  public void add(int device, IpPacket packet) {
    Held held = byDevice.computeIfAbsent(device, _ -> new Held());
    int more = packet.length() + OVERHEAD_BYTES;
    if (bytes + more > MAX_BYTES || held.bytes + more > MAX_BYTES_OF_ONE_POD) {
      onDropped.accept(1);
      return;
    }
    held.packets.add(packet);
    held.bytes += more;
    bytes += more;
  }

  /** Passes on, in their order, the packets of the devices whose pods are known now. */
  public void release(IntPredicate isKnown, ObjIntConsumer<IpPacket> send) {
    if (byDevice.isEmpty()) {
      return;
    }
    for (int device : List.copyOf(byDevice.keySet())) {
      if (isKnown.test(device)) {
        remove(device).forEach(packet -> send.accept(packet, device));
      }
    }
  }

  /** Call every second. */
  public void tick() {
    Map.copyOf(byDevice)
        .forEach(
            (device, held) -> {
              if (++held.ticks > MAX_TICKS) {
                onDropped.accept(remove(device).size());
              }
            });
  }

  private List<IpPacket> remove(int device) {
    Held held = Objects.requireNonNull(byDevice.remove(device));
    bytes -= held.bytes;
    return held.packets;
  }
}
