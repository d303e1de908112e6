package io.kerncast.client.ring;

import io.kerncast.client.udp.linux.LinuxSocket;
import io.kerncast.client.wire.Reply;
import io.kerncast.client.wire.Request;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.function.Consumer;
import java.util.function.LongSupplier;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/** Reads a client's rings without system calls, and looks at its sockets now and then. */
final class RingSource implements SharedMemory {
  private static final int RECORDS_PER_RECEIVE = 64;

  /** How often a thread that does not sleep looks at its sockets. */
  private static final long CHECK_NANOS = 1_000_000;

  /** The same for the agent's socket, while all messages come by UDP. */
  private static final long CHECK_WITHOUT_RINGS_NANOS = 20_000_000;

  /** More reads than this empty any socket that is no longer being sent to. */
  private static final int MAX_READS_TO_EMPTY = 16_384;

  /**
   * Around a move, the ring may get records for others alone, which wake nobody here. The reader
   * then looks every millisecond, or it would take being lapped by those for a loss.
   */
  private static final long MOVE_NANOS = 1_500_000_000;

  private final LinuxSocket socket;
  private final LongSupplier clock;
  private final HeldSlots slots;
  private final RingHandshake handshake;
  private int[] watched = {-1};
  private int ready;
  private long checkedNanos;
  private long movesUntilNanos = Long.MIN_VALUE;
  private volatile long leavesUntilNanos = Long.MIN_VALUE;
  private final Receiver afterRings = this::onNewerDatagram;
  private Receiver receiver = (_, _, _) -> {};

  /** A reply may release a slot, so it waits until no ring is being read. */
  private @Nullable Reply reply;

  RingSource(
      LinuxSocket socket,
      boolean sleeps,
      Consumer<Request> toBroker,
      Listener listener,
      LongSupplier clock) {
    this.socket = socket;
    this.clock = clock;
    slots = new HeldSlots(listener, this::emptySocket);
    handshake = new RingHandshake(slots, sleeps, toBroker, listener);
  }

  @Override
  @SuppressWarnings("ReferenceEquality")
  public boolean receive(Receiver receiver, boolean block) throws IOException {
    if (this.receiver != receiver) {
      this.receiver = receiver; // Rarely, since a stored reference marks a card that threads share.
    }
    checkSockets();
    if (slots.size() == 0) {
      ready &= ~LinuxSocket.SOCKET_READY;
      return socket.receive(receiver, block) && reply == null;
    }
    boolean caughtUp = slots.read(RECORDS_PER_RECEIVE);
    // Until a new slot's first message, datagrams are older than its records.
    boolean socketIsOlder = slots.hasUnstarted();
    if (socketIsOlder || (ready & LinuxSocket.SOCKET_READY) != 0) {
      ready &= ~LinuxSocket.SOCKET_READY;
      if (!socket.receive(socketIsOlder ? receiver : afterRings, false)) {
        ready |= LinuxSocket.SOCKET_READY;
      }
    }
    return caughtUp && ready == 0 && reply == null;
  }

  private void onNewerDatagram(ByteBuffer bytes, int start, int end) {
    slots.drainAll();
    receiver.onDatagram(bytes, start, end);
  }

  private void emptySocket() {
    boolean empty = false;
    for (int i = 0; i < MAX_READS_TO_EMPTY && !empty && socket.isOpen(); i++) {
      try {
        empty = socket.receive(receiver, false);
      } catch (IOException earlierRequestFailed) {
        // The request is repeated, and its error is reported then.
      }
    }
  }

  private void checkSockets() throws IOException {
    Reply waiting = reply;
    if (waiting != null) {
      reply = null;
      handshake.onReply(waiting, clock.getAsLong());
      updateWatched();
    }
    boolean hasRings = slots.size() > 0;
    if ((hasRings || handshake.descriptor() >= 0)
        && clock.getAsLong() - checkedNanos
            >= (hasRings ? CHECK_NANOS : CHECK_WITHOUT_RINGS_NANOS)) {
      poll(0);
    }
    if ((ready & LinuxSocket.FIRST_READY) != 0) {
      ready &= ~LinuxSocket.FIRST_READY;

      handshake.read(checkedNanos);

      movesUntilNanos = handshake.isSettled() ? Long.MIN_VALUE : checkedNanos + MOVE_NANOS;
      updateWatched();
    }
  }

  private void poll(int millis) throws IOException {
    ready |= socket.await(millis, watched);
    checkedNanos = clock.getAsLong();
  }

  private void updateWatched() {
    watched = IntStream.concat(IntStream.of(handshake.descriptor()), slots.doorbells()).toArray();
  }

  @Override
  public void await(int millis) throws IOException {
    slots.resetDoorbells();
    if (reply == null && !slots.isReady()) {
      boolean moves = clock.getAsLong() < Math.max(movesUntilNanos, leavesUntilNanos);
      poll(slots.size() > 0 && moves ? 1 : millis);
    }
  }

  @Override
  public void spin() {
    while (slots.size() > 0
        && !slots.hasUnstarted()
        && !slots.isReady()
        && clock.getAsLong() - checkedNanos < CHECK_NANOS) {
      Thread.onSpinWait();
    }
  }

  @Override
  public long tick(long now) {
    return handshake.tick(now);
  }

  @Override
  public void onReply(Reply reply) {
    if (RingHandshake.isAnswer(reply)) {
      this.reply = reply;
    }
  }

  @Override
  public void onUnsubscribed() {
    leavesUntilNanos = clock.getAsLong() + MOVE_NANOS;
  }

  @Override
  public void wakeUp() {
    socket.wakeUp();
  }

  @Override
  public boolean isOpen() {
    return socket.isOpen();
  }

  @Override
  public void onReadingEnded() {
    handshake.close();
    slots.close();
  }
}
