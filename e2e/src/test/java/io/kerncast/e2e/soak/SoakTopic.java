package io.kerncast.e2e.soak;

/**
 * A topic that gets one message in each tick of the traffic.
 *
 * @param path the path that the broker lists for it while nothing is disturbed
 */
record SoakTopic(String name, String path, NonBlockingClient publisher) {
  String datagram(int tick) {
    return "PUBLISH "
        + name
        + " "
        + tick
        + " "
        + String.valueOf((char) (tick % 251)).repeat(tick % 500);
  }
}
