package io.kerncast.bench.fanout;

import io.kerncast.bench.systems.PubSubSystem;
import io.kerncast.bench.systems.UdpRelay;
import io.kerncast.lab.Host;
import java.io.Closeable;
import java.io.IOException;
import java.util.function.BooleanSupplier;

/**
 * Runs a user-space relay as the broker of a datagram benchmark. Each workload gets a new relay.
 */
final class RelayUnderTest implements BrokerUnderTest, Closeable {
  enum Threading {
    /** On the publisher's thread, so that it pays for no wake-up or context switch. */
    INLINE,
    /** On a thread of its own on the measured CPU, as the agent is. */
    OWN_THREAD
  }

  private final PubSubSystem kind;
  private final Host host;
  private final Threading threading;
  private Closeable running = () -> {};
  private BooleanSupplier poll = () -> false;

  RelayUnderTest(PubSubSystem kind, Host host, Threading threading) {
    this.kind = kind;
    this.host = host;
    this.threading = threading;
  }

  @Override
  public void prepare(FanoutWorkload workload) throws IOException {
    close();
    UdpRelay relay = new UdpRelay(kind, host, SinkNetwork.BROKER, workload.targets());
    if (threading == Threading.INLINE) {
      running = relay;
      poll = relay::poll;
    } else {
      // A new thread inherits its creator's CPUs.
      try (CpuPinning _ = CpuPinning.toMeasuredCpu()) {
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
