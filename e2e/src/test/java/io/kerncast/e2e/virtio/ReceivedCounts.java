package io.kerncast.e2e.virtio;

import java.util.stream.Stream;

/**
 * What a burst's subscribers read, summed over all of them.
 *
 * @param received distinct and intact copies
 * @param reordered those of them that came after a later one
 * @param unexpected duplicates, damaged copies, and any other datagrams
 * @param socketDrops what the subscribers' own sockets dropped
 */
record ReceivedCounts(int received, int reordered, int unexpected, int socketDrops) {
  static ReceivedCounts complete(int copies) {
    return new ReceivedCounts(copies, 0, 0, 0);
  }

  String encode() {
    return received + " " + reordered + " " + unexpected + " " + socketDrops;
  }

  static ReceivedCounts decode(String text) {
    int[] counts = Stream.of(text.split(" ", -1)).mapToInt(Integer::parseInt).toArray();
    return new ReceivedCounts(counts[0], counts[1], counts[2], counts[3]);
  }
}
