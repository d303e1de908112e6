package io.kerncast.client;

/** What a {@linkplain KerncastClient#flow flow} carries. */
public sealed interface Event permits Message, Gap {
  /** The topic's name, or {@code @17} for a subscriber of that channel. */
  String topic();
}
