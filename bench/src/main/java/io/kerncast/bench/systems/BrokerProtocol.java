package io.kerncast.bench.systems;

import java.io.IOException;
import java.nio.ByteBuffer;

/**
 * The client's side of a TCP broker's protocol on one connection, with no more than a benchmark
 * needs.
 */
interface BrokerProtocol {
  /** Writes the opening request. {@link #parse} reports its reply as an acknowledgement. */
  void writeHandshake() throws IOException;

  /** Writes a subscription request. {@link #parse} reports its reply as an acknowledgement. */
  void subscribe(String filter, MessageReceiver receiver) throws IOException;

  MessageSender publisher(String topic) throws IOException;

  /**
   * Handles the packet at {@code start}, and returns where it ends, or -1 if it is not all there.
   */
  int parse(ByteBuffer in, int start, int end) throws IOException;
}
