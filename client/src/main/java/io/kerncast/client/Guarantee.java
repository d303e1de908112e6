package io.kerncast.client;

/**
 * The delivery guarantee of a publisher. All but {@link #PLAIN} use streams, which subscribers need
 * this library to read.
 */
public enum Guarantee {
  /** One datagram that any UDP socket can read. A loss goes unnoticed. */
  PLAIN,
  /** In order and never twice, batched under load, and up to 16 MiB. A loss is a {@link Gap}. */
  SEQUENCED,
  /**
   * Like {@link #SEQUENCED}, but a loss is repaired while the publisher's window has the message.
   */
  AT_LEAST_ONCE
}
