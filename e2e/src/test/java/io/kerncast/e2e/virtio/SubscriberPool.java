package io.kerncast.e2e.virtio;

/** A pool of {@link #SOCKETS} UDP sockets, of which a test uses the first few. */
interface SubscriberPool {
  int SOCKETS = 256;

  /** Returns once the broker has acknowledged each subscription. */
  void subscribe(String topic, int count);

  /** Reads until each socket has the whole burst, or nothing has come for some seconds. */
  ReceivedCounts receive(Burst burst, int count);
}
