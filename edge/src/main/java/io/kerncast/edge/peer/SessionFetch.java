package io.kerncast.edge.peer;

import io.kerncast.edge.metrics.EdgeDropReason;
import io.kerncast.edge.metrics.EdgeMetrics;
import io.kerncast.edge.peer.PeerMessage.Fetch;
import io.kerncast.edge.peer.PeerMessage.Fetched;
import io.kerncast.edge.peer.PeerMessage.Moved;
import io.kerncast.edge.peer.PeerMessage.Queued;
import io.kerncast.edge.peer.PeerMessage.Reply;
import io.kerncast.edge.queue.Overlap;
import io.kerncast.edge.queue.QueuedMessage;
import io.kerncast.edge.session.SessionTransfer;
import java.util.List;
import java.util.SortedMap;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/**
 * Fetches the queue of one offered session. A message reaches the two edges at slightly different
 * times, so both queue for a while, and {@link Overlap} then removes what they have in common.
 */
final class SessionFetch implements Peers.ReplyHandler {
  /** What arrives this soon after subscribing may be old, and the client may have had it. */
  private static final long EARLY_MILLIS = 50;

  /** For those early messages to reach the old edge too, even if they need a repair. */
  private static final long FETCH_DELAY_MILLIS = 150;

  /** For the old edge's last QoS 2 messages to arrive here too, so that they are recognised. */
  private static final long LATE_MILLIS = 100;

  private final PeerContext context;
  private final long holder;
  private final SessionTransfer.Incoming incoming;
  private final boolean isClientWaiting;
  private final Runnable onDone;
  private final SortedMap<Integer, QueuedMessage> entries = new TreeMap<>();
  private @Nullable Fetched fetched;
  private Overlap.Marks marks = Overlap.Marks.NONE;
  private int received;
  private long reservedBytes;

  SessionFetch(
      PeerContext context,
      long holder,
      SessionTransfer.Incoming incoming,
      boolean isClientWaiting,
      Runnable onDone) {
    this.context = context;
    this.holder = holder;
    this.incoming = incoming;
    this.isClientWaiting = isClientWaiting;
    this.onDone = onDone;
  }

  void start(long offeredMark) {
    var _ =
        incoming
            .subscribed()
            .thenRun(
                () ->
                    after(
                        EARLY_MILLIS,
                        () -> {
                          long early = context.transfer().mark();
                          after(FETCH_DELAY_MILLIS, () -> fetch(offeredMark, early));
                        }));
  }

  private void after(long millis, Runnable task) {
    var _ = context.timers().schedule(task, millis);
  }

  private void fetch(long offeredMark, long earlyMark) {
    marks = new Overlap.Marks(earlyMark, context.transfer().mark());
    String clientId = incoming.session().clientId();
    context.peers().ask(List.of(holder), id -> new Fetch(id, offeredMark, clientId), this);
  }

  @Override
  public void onReply(Peers.Request request, long peer, Reply reply) {
    if (reply instanceof Queued queued) {
      received++;
      if (context.queuePool().tryReserve(queued.entry().memoryBytes())) {
        reservedBytes += queued.entry().memoryBytes();
        entries.put(queued.index(), queued.entry());
      }
    } else if (reply instanceof Fetched last) {
      fetched = last;
    }
    if (fetched != null && received >= fetched.count()) {
      request.end();
    }
  }

  @Override
  public void onEnd(boolean isComplete) {
    if (entries.values().stream().anyMatch(each -> each.isRecent() && each.state().qos() == 2)) {
      after(LATE_MILLIS, this::finish);
    } else {
      finish();
    }
  }

  private void finish() {
    context.queuePool().release(reservedBytes);
    boolean isWhole = fetched != null && entries.size() == fetched.count();
    if (isWhole || isClientWaiting) {
      keep(isWhole);
    } else {
      context.transfer().forget(incoming.session());
    }
    onDone.run();
  }

  private void keep(boolean isWhole) {
    EdgeMetrics metrics = context.metrics();
    if (fetched == null) {
      metrics.drop(EdgeDropReason.STREAM_BROKEN);
    } else {
      metrics.drop(EdgeDropReason.STREAM_GAP, Math.max(0, fetched.count() - received));
    }
    metrics.drop(EdgeDropReason.MEMORY_FULL, received - entries.size());
    metrics.sessionMovedHere();
    context
        .transfer()
        .complete(
            incoming,
            entries.values(),
            isWhole ? marks : Overlap.Marks.NONE,
            fetched == null ? List.of() : fetched.unreleasedIds());
    Moved moved = new Moved(incoming.summary().rank(), incoming.session().clientId());
    context.store().whenStored(() -> context.peers().send(holder, moved));
  }
}
