package io.kerncast.bpf.datapath;

/** The prefix that precedes the message in a datagram. In the order of {@code enum framing}. */
public enum Framing {
  /** {@code PUBLISH name } */
  NAME,
  /** {@code PUBLISH @17 } */
  CHANNEL,
  /** Nothing. */
  RAW
}
