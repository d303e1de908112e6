package io.kerncast.bpf.plane;

/** What stands before the message in a datagram. In the order of {@code enum form}. */
public enum Form {
  /** {@code PUBLISH name } */
  NAME,
  /** {@code PUBLISH @17 } */
  CHANNEL,
  /** Nothing. */
  RAW
}
