package io.kerncast.bench.fanout;

import io.kerncast.bench.peers.Peer;
import io.kerncast.bench.peers.UdpRelay;
import io.kerncast.lab.Host;
import java.io.Closeable;
import java.io.IOException;
import java.util.function.BooleanSupplier;

/** A relay in user space, which is opened anew for each workload's targets. */
final class Relay implements Contender, Closeable {
  enum Threading {
    /** On the publisher's thread, so that it pays for no wake-up or context switch. */
    INLINE,
    /** On a thread of its own on the measured CPU, as the agent is. */
    OWN_THREAD
  }

  private final Peer kind;
  private final Host host;
  private final Threading threading;
  private Closeable running = () -> {};
  private BooleanSupplier poll = () -> false;

  Relay(Peer kind, Host host, Threading threading) {
    this.kind = kind;
    this.host = host;
    this.threading = threading;
  }

  @Override
  public void prepare(Workload workload) throws IOException {
    close();
    UdpRelay relay = new UdpRelay(kind, host, Line.BROKER, workload.targets());
    if (threading == Threading.INLINE) {
      running = relay;
      poll = relay::poll;
    } else {
      // A new thread inherits its creator's CPUs.
      try (OneCpu _ = OneCpu.enter()) {
        running = relay.start();
      }
    }
  }

  @Override
  public boolean serve() {
    return poll.getAsBoolean();
  }

  @Override
  public void close() throws IOException {
    running.close();
  }
}
