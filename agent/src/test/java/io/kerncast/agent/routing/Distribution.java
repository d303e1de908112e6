package io.kerncast.agent.routing;

import io.kerncast.agent.routing.RecipientList.SendKey;
import io.kerncast.bpf.datapath.Framing;
import io.kerncast.bpf.datapath.RingTarget;
import io.kerncast.bpf.datapath.SubscriberRole;
import io.kerncast.linux.UdpSender.Target;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.IntStream;

/** Runs {@link RecipientList#distribute} for one message from each of some senders. */
final class Distribution implements RecipientList.Messages, RecipientList.Sink {
  /** The framing is null for a copy that is sent as an IP packet. */
  record Copy(int message, InetSocketAddress target, Framing framing) {}

  private final InetAddress[] senders;
  private final List<Copy> copies = new ArrayList<>();

  private Distribution(InetAddress... senders) {
    this.senders = senders;
  }

  static List<Copy> of(RecipientList recipients, InetAddress... senders) {
    Distribution distribution = new Distribution(senders);
    recipients.distribute(distribution, distribution);
    return distribution.copies;
  }

  @Override
  public int count() {
    return senders.length;
  }

  @Override
  public boolean isFor(SubscriberRole role) {
    return true;
  }

  @Override
  public InetAddress sender(int index) {
    return senders[index];
  }

  @Override
  public boolean isFrom(int index, Recipient recipient) {
    return false;
  }

  @Override
  public void sendDatagrams(SendKey sendKey, List<Target> targets, int first, int end) {
    targets.forEach(target -> add(target.destination(), sendKey.framing(), first, end));
  }

  @Override
  public void write(RingTarget ring) {
    throw new AssertionError("these tests have no rings");
  }

  @Override
  public void sendPackets(Recipient recipient, PacketPath path, int first, int end) {
    add(recipient.target(), null, first, end);
  }

  private void add(InetSocketAddress target, Framing framing, int first, int end) {
    IntStream.range(first, end).forEach(i -> copies.add(new Copy(i, target, framing)));
  }
}
