package io.kerncast.client;

/** An item of a {@linkplain KerncastClient#flow flow}: a message or a gap. */
public sealed interface Event permits Message, Gap {
  /** The topic's name, or {@code @17} for a subscriber of that channel. */
  String topic();
}
