package io.kerncast.lab.mqtt;

import static io.kerncast.lab.LabException.require;

import java.util.ArrayList;
import java.util.BitSet;
import java.util.List;

/** One QoS 1 message to each of many topics, as when every device of a fleet reports. */
public final class TopicSweep {
  private static final int WINDOW = 1000;

  private TopicSweep() {}

  /** Fails unless the subscriber of {@code prefix/#} gets each message exactly once. */
  public static void run(MqttSocket publisher, MqttSocket subscriber, String prefix, int topics) {
    BitSet seen = new BitSet();
    int taken = 0;
    for (int sent = 0; taken < topics; ) {
      int count = Math.min(WINDOW, topics - sent);
      List<Publish> window = new ArrayList<>();
      for (int i = 0; i < count; i++) {
        window.add(
            Publish.of(prefix + "/" + (sent + i) + "/state", Integer.toString(sent + i), 1)
                .numbered(i + 1));
      }
      publisher.send(window);
      // The subscriber reads one window behind, so that the broker is never idle.
      for (; taken < sent; taken++) {
        int device = Integer.parseInt(subscriber.take().payload());
        require(!seen.get(device), "the message of device " + device + " came twice");
        seen.set(device);
      }
      window.forEach(each -> publisher.expectStep(0x40, each.packetId()));
      sent += count;
    }
  }
}
