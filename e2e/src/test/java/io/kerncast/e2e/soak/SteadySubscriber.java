package io.kerncast.e2e.soak;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.BitSet;

/** A subscriber that stays from start to end, and knows which ticks' messages it has. */
final class SteadySubscriber {
  /** Which disturbance may cost it a message. */
  enum AllowedLoss {
    NONE,
    /** Its messages pass through the agent's socket. */
    SOCKET_PATH,
    LINK_FLAPS
  }

  final SoakTopic topic;
  final NonBlockingClient client;
  final AllowedLoss allowedLoss;

  /** The path that normally makes its copies, as the metrics name it. */
  final String path;

  private final BitSet received = new BitSet();
  private boolean subscribed;
  private int reordered;

  SteadySubscriber(
      SoakTopic topic, NonBlockingClient client, String path, AllowedLoss allowedLoss) {
    this.topic = topic;
    this.client = client;
    this.path = path;
    this.allowedLoss = allowedLoss;
    client.send("SUBSCRIBE " + topic.name());
  }

  synchronized void drain() {
    client.drain(this::onDatagram);
  }

  private void onDatagram(String datagram) {
    if (datagram.equals("SUBACK " + topic.name())) {
      subscribed = true;
      return;
    }
    int tick = Integer.parseInt(datagram.split(" ", 4)[2]);
    assertThat(datagram).isEqualTo(topic.datagram(tick));
    assertThat(received.get(tick)).as("%s got %d twice", this, tick).isFalse();
    reordered += tick < received.length() ? 1 : 0;
    received.set(tick);
  }

  synchronized boolean isSubscribed() {
    return subscribed;
  }

  synchronized boolean hasAnyFrom(int tick) {
    return received.length() > tick;
  }

  synchronized int count() {
    return received.cardinality();
  }

  /** How many came after a later one, as they may when the path changes. */
  synchronized int reordered() {
    return reordered;
  }

  synchronized BitSet missing(BitSet ticks) {
    BitSet missing = (BitSet) ticks.clone();
    missing.andNot(received);
    return missing;
  }

  @Override
  public String toString() {
    return topic.name()
        + " by "
        + path
        + (allowedLoss == AllowedLoss.LINK_FLAPS ? ", behind the flaps" : "");
  }
}
