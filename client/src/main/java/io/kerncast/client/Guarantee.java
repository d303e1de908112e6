package io.kerncast.client;

/**
 * What a publisher promises. All but {@link #PLAIN} are streams, which need this library to read.
 */
public enum Guarantee {
  /** One datagram that any UDP socket can read. A loss goes unnoticed. */
  PLAIN,
  /** In order and never twice, batched under load, and up to 16 MiB. A loss is a {@link Gap}. */
  SEQUENCED,
  /** The same, and a loss is repaired while the publisher's window has the message. */
  AT_LEAST_ONCE
}
