package io.kerncast.agent.queue;

import java.util.function.IntSupplier;

/**
 * Limits what the agent has in one device's queues, much as TCP small queues do. It allows a round
 * of copies, waits until they have left, and sizes the next round by how long that took. So a ring
 * never overflows, and no copy waits long enough in a qdisc for CoDel to drop it.
 */
final class TransmitWindow {
  /** Half of a veth's ring. */
  static final int MAX_FRAMES = 128;

  static final int MIN_BYTES = 1500;
  static final int MAX_BYTES = 1 << 20;

  /** Well below CoDel's target of 5 ms. */
  static final long TARGET_NANOS = 2_000_000;

  private final IntSupplier bytesInFlight;
  private int limitBytes = MIN_BYTES;
  private int roundBytes;
  private int roundFrames;
  private long sentNanos;
  private long waitedNanos;
  private long rounds;

  private int lastInFlight;
  private long movedNanos;

  /** Bytes stuck in a stalled device, which the window no longer waits for. */
  private int writtenOff;

  TransmitWindow(IntSupplier bytesInFlight) {
    this.bytesInFlight = bytesInFlight;
  }

  /** The size of a round. */
  int limitBytes() {
    return limitBytes;
  }

  /** How many rounds have left the device. */
  long rounds() {
    return rounds;
  }

  int framesInRound() {
    return roundFrames;
  }

  /** How many copies of this size may be sent now. One that exceeds a round goes alone. */
  int capacity(int bytes, int frames, long nowNanos) {
    boolean stale = nowNanos - sentNanos > TARGET_NANOS;
    if ((stale || fitting(bytes, frames) < 1) && !drain(bytes, nowNanos)) {
      return 0;
    }
    return Math.max(1, fitting(bytes, frames));
  }

  private int fitting(int bytes, int frames) {
    return Math.min((limitBytes - roundBytes) / bytes, (MAX_FRAMES - roundFrames) / frames);
  }

  void onSent(int bytes, int frames, long nowNanos) {
    roundBytes += bytes;
    roundFrames += frames;
    sentNanos = nowNanos;
    movedNanos = nowNanos;
  }

  /** Ends the round and returns true, if all of it has left. */
  boolean drain(long nowNanos) {
    return drain(0, nowNanos);
  }

  private boolean drain(int nextBytes, long nowNanos) {
    if (roundFrames == 0) {
      return true;
    }
    int inFlight = bytesInFlight.getAsInt();
    writtenOff = Math.min(writtenOff, inFlight);
    if (inFlight != lastInFlight) {
      lastInFlight = inFlight;
      movedNanos = nowNanos;
    }
    if (inFlight > writtenOff) {
      waitedNanos = nowNanos - sentNanos;
      return false;
    }
    if (waitedNanos > TARGET_NANOS) {
      limitBytes = (int) Math.max(MIN_BYTES, roundBytes * TARGET_NANOS / waitedNanos / 2);
    } else if (2 * (roundBytes + nextBytes) > limitBytes && nowNanos - sentNanos <= TARGET_NANOS) {
      limitBytes = Math.min(MAX_BYTES, limitBytes + limitBytes / 4);
    }
    endRound();
    return true;
  }

  /** How long the current round has made no visible progress. */
  long stalledNanos(long nowNanos) {
    return roundFrames == 0 ? 0 : nowNanos - movedNanos;
  }

  /** Stops waiting for what is in flight. */
  void writeOff() {
    writtenOff = bytesInFlight.getAsInt();
    limitBytes = MIN_BYTES;
    endRound();
  }

  private void endRound() {
    roundBytes = 0;
    roundFrames = 0;
    waitedNanos = 0;
    rounds++;
  }
}
