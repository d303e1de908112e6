package io.kerncast.client.stream;

import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;

/**
 * Chooses which of a publisher's datagrams leave next, and writes them. New data, repairs and
 * heartbeats share one pace, except that a stream under flow control sends its new data unpaced.
 */
final class SendScheduler {
  /** With its headers, a longer GSO batch would exceed 64 KiB, and be split before the device. */
  private static final int MAX_GSO_BYTES = 65_000;

  private final long publisher;
  private final PrefixWriter prefixWriter;
  private final SendWindow window;
  private final Heartbeats heartbeats;
  private final RepairQueue repairs;
  private final TokenBucket pacer;
  private final SendQueue sendQueue;
  private final List<OutgoingStream> awaitingInbox = new ArrayList<>();
  private boolean inboxSubscribed;
  private boolean wantsInbox;
  private long backlog;

  // Which side went last, for each of the three choices that alternate.
  private boolean pacedWentLast;
  private boolean dataWentLast;
  private boolean repairWentLast;

  SendScheduler(
      long publisher,
      PrefixWriter prefixWriter,
      SendWindow window,
      Heartbeats heartbeats,
      RepairQueue repairs,
      TokenBucket pacer) {
    this.publisher = publisher;
    this.prefixWriter = prefixWriter;
    this.window = window;
    this.heartbeats = heartbeats;
    this.repairs = repairs;
    this.pacer = pacer;
    sendQueue = new SendQueue(heartbeats);
  }

  void onInboxSubscribed(long now) {
    inboxSubscribed = true;
    awaitingInbox.forEach(stream -> sendQueue.add(stream, now));
    awaitingInbox.clear();
  }

  boolean awaitsInbox() {
    return !awaitingInbox.isEmpty();
  }

  boolean wantsInbox() {
    return wantsInbox;
  }

  void addBacklog(int datagrams) {
    backlog += datagrams;
  }

  long backlog() {
    return backlog;
  }

  /** Schedules a stream that had no backlog, and has one now. */
  void resume(OutgoingStream stream, long now) {
    if (stream.flow != null) {
      stream.flow.onResume(now);
    }
    if (stream.group.repairable && !inboxSubscribed) {
      awaitingInbox.add(stream);
    } else {
      sendQueue.add(stream, now);
    }
  }

  void onStatus(FlowControl flow, StreamEnvelope status, long now) {
    sendQueue.onStatus(flow, status, now);
  }

  boolean isGathering() {
    return sendQueue.isGathering();
  }

  /** When {@link #poll} next has something to do. */
  long dueNanos() {
    if (sendQueue.hasUnpaced()) {
      return 0;
    }
    long due = hasPacedWork() ? Math.max(0, pacer.dueNanos()) : heartbeats.dueNanos();
    return Math.min(due, sendQueue.dueNanos());
  }

  private boolean hasPacedWork() {
    repairs.dropReleased();
    return sendQueue.hasPaced() || !repairs.isEmpty() || !heartbeats.isEmpty();
  }

  /** See {@link StreamSender#poll}. */
  int poll(ByteBuffer out, int maxDatagrams, long now) {
    sendQueue.tick(now, inboxSubscribed);
    // Paced and unpaced traffic alternate. Otherwise slow sends, after which there is always a
    // token, would starve the unpaced streams.
    int length = pacedWentLast ? putUnpaced(out, maxDatagrams, now) : 0;
    pacedWentLast = false;
    while (length == 0 && hasPacedWork() && pacer.tryTake(now)) {
      length = putPaced(out, maxDatagrams, now);
      pacedWentLast = true;
    }
    return length > 0 ? length : putUnpaced(out, maxDatagrams, now);
  }

  private int putUnpaced(ByteBuffer out, int maxDatagrams, long now) {
    int length = 0;
    for (OutgoingStream stream; length == 0 && (stream = sendQueue.pollUnpaced()) != null; ) {
      length = putGsoBatch(out, stream, maxDatagrams, false, now);
    }
    return length;
  }

  private int putPaced(ByteBuffer out, int maxDatagrams, long now) {
    // New data keeps half of the pace, however many repairs are requested.
    boolean onlyData = repairs.isEmpty() && heartbeats.isEmpty();
    dataWentLast = sendQueue.hasPaced() && (!dataWentLast || onlyData);
    if (dataWentLast) {
      return putGsoBatch(out, sendQueue.removePaced(), onlyData ? maxDatagrams : 1, true, now);
    }
    int start = out.position();
    repairWentLast = !repairs.isEmpty() && (!repairWentLast || heartbeats.isEmpty());
    if (repairWentLast) {
      putRepair(out, repairs.remove(now), now);
    } else {
      heartbeats.put(out, now);
    }
    return out.position() - start;
  }

  /**
   * Writes a stream's next datagrams. If they are paced, the caller has taken the first one's
   * token.
   */
  private int putGsoBatch(ByteBuffer out, OutgoingStream stream, int max, boolean paced, long now) {
    FlowControl flow = stream.flow;
    long allowed = Math.min(stream.backlog(), flow == null ? max : flow.allowance(now));
    if (allowed <= 0) {
      sendQueue.add(stream, now);
      return 0;
    }
    int start = out.position();
    prefixWriter.put(out, stream.group.verb, stream.topic, now);
    int prefixBytes = out.position() - start;
    int bodyBytes = stream.nextBodyBytes();
    int length = prefixBytes + StreamEnvelope.HEADER_BYTES + bodyBytes;
    long most = Math.min(Math.min(allowed, max), MAX_GSO_BYTES / length);
    int count = 1;
    putNextDatagram(out, stream, now);
    while (count < most
        && out.position() == start + count * length
        && stream.nextBodyBytes() <= bodyBytes
        && (!paced || pacer.tryTake(now))) {
      out.put(out.position(), out, start, prefixBytes).position(out.position() + prefixBytes);
      putNextDatagram(out, stream, now);
      count++;
    }
    if (flow != null && flow.onSent(count, now)) {
      wantsInbox = true;
      int lastEnvelope = start + (count - 1) * length + prefixBytes;
      StreamEnvelope.addFlag(out, lastEnvelope, inboxSubscribed ? StreamEnvelope.FEEDBACK : 0);
    }
    if (stream.backlog() > 0) {
      sendQueue.add(stream, now);
      return length;
    }
    heartbeats.start(stream, now);
    if (flow != null && stream.lastWasBatch()) {
      flow.onDrained(now);
    }
    return length;
  }

  private void putNextDatagram(ByteBuffer out, OutgoingStream stream, long now) {
    BufferedDatagram datagram = stream.send(now);
    backlog--;
    put(out, datagram, 0, now);
    if (stream.group.repairable) {
      window.keep(datagram);
    } else {
      window.release(datagram);
    }
  }

  private void putRepair(ByteBuffer out, BufferedDatagram datagram, long now) {
    prefixWriter.put(out, datagram.stream.group.verb, datagram.stream.topic, now);
    put(out, datagram, StreamEnvelope.ANSWER, now);
  }

  private void put(ByteBuffer out, BufferedDatagram datagram, int flags, long now) {
    OutgoingStream stream = datagram.stream;
    stream.lastActivityNanos = now;
    stream.putHeader(out, datagram.kind, flags, publisher, datagram.sequence, now);
    out.put(datagram.body.array(), 0, datagram.body.position());
  }
}
