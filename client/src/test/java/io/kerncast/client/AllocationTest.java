package io.kerncast.client;

import static org.assertj.core.api.Assertions.assertThat;

import com.sun.management.ThreadMXBean;
import java.io.IOException;
import java.lang.management.ManagementFactory;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.BooleanSupplier;
import java.util.stream.IntStream;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class AllocationTest extends LoopbackTest {
  private static final int MESSAGES = 2000;
  private static final long GIVE_UP_NANOS = Duration.ofSeconds(45).toNanos();

  private final AtomicLong received = new AtomicLong();
  private long published;

  /**
   * The smallest object has 16 bytes. Rounds are repeated until one passes, because the first ones
   * allocate: the window has to grow, and native calls allocate until C2 has compiled them.
   */
  @ParameterizedTest
  @CsvSource({
    "PLAIN, 64, false",
    "SEQUENCED, 64, false",
    "SEQUENCED, 5000, false",
    "SEQUENCED, 5000, true",
    "AT_LEAST_ONCE, 64, false",
    "AT_LEAST_ONCE, 1500, false"
  })
  void publishingAndReceivingTakeLessThanAByteAMessage(Guarantee guarantee, int size, boolean nio)
      throws Exception {
    KerncastClient measured =
        connect(
            builder -> (nio ? withNio(builder) : builder).window(size > 64 ? 8 << 20 : 2 << 20));
    measured.subscribe("a/#", message -> received.addAndGet(count(message))).ready().get();
    Publisher publisher = measured.publisher(guarantee);
    ByteBuffer message = ByteBuffer.allocate(size).put(0, (byte) 1);
    long least = Long.MAX_VALUE;
    long deadline = ClientClock.now() + GIVE_UP_NANOS;
    while (least >= MESSAGES && ClientClock.now() < deadline) {
      least = Math.min(least, allocatedByARound(publisher, message));
    }
    assertThat(least).isLessThan(MESSAGES);
  }

  private static int count(Message message) {
    return message.topic().equals("a/b") ? message.payload().get() : 0;
  }

  private long allocatedByARound(Publisher publisher, ByteBuffer message) throws IOException {
    long[] others =
        Thread.getAllStackTraces().keySet().stream()
            .filter(thread -> thread.getName().startsWith("kerncast-"))
            .mapToLong(Thread::threadId)
            .toArray();
    assertThat(others).hasSizeGreaterThanOrEqualTo(2);
    ThreadMXBean threads = (ThreadMXBean) ManagementFactory.getThreadMXBean();
    BooleanSupplier caughtUp = () -> received.get() == published;
    long[] before = threads.getThreadAllocatedBytes(others);
    long ownBefore = threads.getCurrentThreadAllocatedBytes();
    for (int i = 1; i <= MESSAGES; i++) {
      publisher.publish("a/b", message);
      published++;
      // In steps, so that no socket overflows: a repair does allocate.
      if (i % 20 == 0) {
        await(caughtUp);
      }
    }
    long own = threads.getCurrentThreadAllocatedBytes() - ownBefore;
    long[] after = threads.getThreadAllocatedBytes(others);
    // A thread of an earlier test that has ended since counts as -1.
    return own
        + IntStream.range(0, others.length).mapToLong(i -> Math.max(0, after[i] - before[i])).sum();
  }
}
