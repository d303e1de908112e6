package io.kerncast.agent.queue;

import io.kerncast.agent.metrics.AgentCounter;
import io.kerncast.agent.metrics.AgentCounters;
import io.kerncast.agent.routing.PacketPath;
import io.kerncast.agent.routing.Recipient;
import io.kerncast.agent.routing.RecipientList;
import io.kerncast.agent.routing.RecipientList.SendKey;
import io.kerncast.agent.routing.RecipientList.SocketKey;
import io.kerncast.agent.routing.TopicCounters;
import io.kerncast.bpf.datapath.RingTarget;
import io.kerncast.linux.UdpSender.Target;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** Sends one batch to all of its recipients. Each device sends its share at its own pace. */
final class BatchFanout implements Transmitter.SendListener {
  private final Map<SocketKey, Deque<TransmitJob>> jobs = new HashMap<>();
  private final Map<SocketKey, Long> checkpoints = new HashMap<>();
  private final AgentCounters counters;
  private final AgentCounter copies;
  private final TopicCounters topicCounters;

  /** {@code copies} is the counter for sent copies: the overflow queue's or the socket path's. */
  BatchFanout(
      GsoBatch batch,
      RecipientList recipients,
      RingWriter rings,
      AgentCounters counters,
      AgentCounter copies,
      TopicCounters topicCounters) {
    this.counters = counters;
    this.copies = copies;
    this.topicCounters = topicCounters;
    recipients.distribute(batch, new JobSink(batch, rings));
  }

  private final class JobSink implements RecipientList.Sink {
    private final GsoBatch batch;
    private final RingWriter rings;
    private @Nullable PacketCopies packets;

    JobSink(GsoBatch batch, RingWriter rings) {
      this.rings = rings;
      this.batch = batch;
    }

    @Override
    public void sendDatagrams(SendKey sendKey, List<Target> targets, int first, int end) {
      TransmitJob.Copies copies = batch.copies(batch.prefixFor(sendKey.framing(), sendKey.role()));
      add(sendKey.socketKey(), new TransmitJob(copies, batch.marking(), targets, first, end, true));
    }

    @Override
    public void sendPackets(Recipient recipient, PacketPath path, int first, int end) {
      if (packets == null) {
        packets = new PacketCopies(batch, reason -> drop(reason, 1));
      }
      PacketCopies.Job job = packets.jobFor(recipient, path, first, end);
      add(job.socketKey(), job.job());
    }

    @Override
    public void write(RingTarget ring) {
      int count = batch.count() * ring.readers().size();
      if (rings.write(ring, batch)) {
        counters.add(AgentCounter.SHARED_MEMORY_COPIES, count);
        topicCounters.copied(count);
      } else {
        drop(AgentCounter.RING_BLOCKED, count);
      }
    }

    private void add(SocketKey socketKey, TransmitJob job) {
      jobs.computeIfAbsent(socketKey, _ -> new ArrayDeque<>(2)).add(job);
    }
  }

  boolean isSent() {
    return jobs.isEmpty();
  }

  /** Lets each device send once. Returns false if all of them are blocked. */
  boolean send(TransmitterPool transmitters) {
    boolean progress = false;
    for (var each : jobs.entrySet()) {
      Transmitter transmitter = transmitters.of(each.getKey()).orElse(null);
      if (transmitter == null) {
        each.getValue().forEach(job -> onDropped(job.copiesLeft()));
        each.getValue().clear();
        progress = true;
      } else if (transmitter.send(each.getValue(), this)) {
        checkpoints.put(each.getKey(), transmitter.checkpoint());
        progress = true;
      }
    }
    jobs.values().removeIf(Deque::isEmpty);
    return progress;
  }

  /** Whether every sent copy has left the node, so that a BPF program's copy cannot overtake it. */
  boolean hasLeft(TransmitterPool transmitters, long nowNanos) {
    checkpoints
        .entrySet()
        .removeIf(
            checkpoint ->
                transmitters
                    .of(checkpoint.getKey())
                    .map(transmitter -> transmitter.hasDrained(checkpoint.getValue(), nowNanos))
                    .orElse(true));
    return checkpoints.isEmpty();
  }

  @Override
  public void onSent(int count) {
    counters.add(copies, count);
    topicCounters.copied(count);
  }

  @Override
  public void onDropped(int count) {
    drop(AgentCounter.SOCKET_TRANSMIT, count);
  }

  private void drop(AgentCounter reason, int count) {
    counters.add(reason, count);
    topicCounters.dropped(count);
  }
}
