package io.kerncast.bench.peers;

import java.io.IOException;
import java.nio.ByteBuffer;

/** One connection's side of a broker's protocol, with no more than a benchmark needs. */
interface Protocol {
  /** Writes a greeting, whose answer {@link #parse} takes for an acknowledgement. */
  void greet() throws IOException;

  /** Likewise for a subscription. */
  void subscribe(String filter, Receiver receiver) throws IOException;

  Sender publisher(String topic) throws IOException;

  /**
   * Handles the packet at {@code start}, and returns where it ends, or -1 if it is not all there.
   */
  int parse(ByteBuffer in, int start, int end) throws IOException;
}
