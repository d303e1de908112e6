package io.kerncast.client.ring;

import io.kerncast.client.udp.ClientSocket;
import io.kerncast.client.udp.MessageSource;
import io.kerncast.client.udp.NativeAccess;
import io.kerncast.client.wire.Reply;
import io.kerncast.client.wire.Request;
import java.io.IOException;
import java.util.Optional;
import java.util.function.Consumer;
import java.util.function.LongSupplier;

/**
 * A subscriber's socket together with its shared rings. The broker sends each message by one of
 * them, so the client reads all. Only {@link #wakeUp} and {@link #onUnsubscribed} are for other
 * threads.
 */
public interface SharedMemory extends MessageSource {
  /** A socket buffer of this size holds about as much of a stream as a ring does. */
  int EQUIVALENT_BUFFER_BYTES = 4 << 20;

  /** Is told what is read from the rings, and whether they are in use. */
  interface Listener extends RingListener {
    void onActive(boolean active);

    void onRefused(String cause);
  }

  /** Empty if this process cannot map rings, because the socket does not use native access. */
  static Optional<SharedMemory> over(
      ClientSocket socket,
      boolean sleeps,
      Consumer<Request> toBroker,
      Listener listener,
      LongSupplier clock)
      throws IOException {
    return NativeAccess.isNative(socket)
        ? Optional.of(
            NativeAccess.create(
                "io.kerncast.client.ring.RingSource",
                SharedMemory.class,
                socket,
                sleeps,
                toBroker,
                listener,
                clock))
        : Optional.empty();
  }

  /** Asks for a ring if that is due, and returns when to call again. Call while subscribed. */
  long tick(long now);

  /** Takes a reply that has come to the socket. */
  void onReply(Reply reply);

  void onUnsubscribed();
}
