package io.kerncast.e2e.sharedmemory;

import static org.assertj.core.api.Assertions.assertThat;

import com.sun.management.ThreadMXBean;
import io.kerncast.client.Handler;
import io.kerncast.client.Message;
import io.kerncast.e2e.fixtures.LanHost;
import io.kerncast.e2e.fixtures.UdpClient;
import io.kerncast.lab.Proc;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.lang.management.ManagementFactory;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.Test;

/** Tests what a reader's thread allocates, and how often it runs when nothing is published. */
class ReaderCostTest extends SharedMemoryFixture {
  private static final int MESSAGES = 10_000;

  /** Holds the reader until all is published, and then measures the second half. */
  private static final class Meter implements Handler {
    final ThreadMXBean threads = (ThreadMXBean) ManagementFactory.getThreadMXBean();
    final CompletableFuture<Boolean> published = new CompletableFuture<>();
    final CompletableFuture<Long> allocated = new CompletableFuture<>();
    String status;
    long before;
    int received;

    @Override
    public void onMessage(Message message) {
      if (++received == 1) {
        status = currentThread() + "/status";
        published.join();
      } else if (received == MESSAGES) {
        before = threads.getCurrentThreadAllocatedBytes();
      } else if (received == 2 * MESSAGES) {
        allocated.complete(threads.getCurrentThreadAllocatedBytes() - before);
      }
    }

    private static Path currentThread() {
      try {
        return Files.readSymbolicLink(Path.of("/proc/thread-self"));
      } catch (IOException e) {
        throw new UncheckedIOException(e);
      }
    }

    long sleeps() {
      return Long.parseLong(
          Proc.find(status, "\\nvoluntary_ctxt_switches:\\s+(\\d+)").orElseThrow());
    }
  }

  @Test
  void aReaderAllocatesNothingForAMessageAndThenSleeps() throws InterruptedException {
    LanHost pod = newPod();
    UdpClient publisher = client(newHost());
    startAgent("dataPath: TC");
    Meter meter = new Meter();
    reader(pod, "t", meter);
    awaitPath(publisher, "t", 1, "TC");

    for (int i = 0; i < 2 * MESSAGES; i++) {
      publisher.send("PUBLISH t message");
    }
    meter.published.complete(true);

    // The smallest object has 16 bytes. The reader's timers take a few in all.
    assertThat(meter.allocated.join()).isLessThan(2 * MESSAGES);
    assertThat(agent.copies("shared_memory")).isEqualTo(2 * MESSAGES);
    eventually(() -> assertThat(Proc.read(meter.status)).contains("S (sleeping)"));
    long before = meter.sleeps();
    Thread.sleep(1000);
    assertThat(meter.sleeps() - before).isLessThan(10);
  }
}
