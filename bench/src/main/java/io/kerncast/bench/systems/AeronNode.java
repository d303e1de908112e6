package io.kerncast.bench.systems;

import static java.nio.ByteOrder.BIG_ENDIAN;

import io.aeron.Aeron;
import io.aeron.CommonContext;
import io.aeron.ExclusivePublication;
import io.aeron.FragmentAssembler;
import io.aeron.Publication;
import io.aeron.Subscription;
import io.aeron.driver.MediaDriver;
import io.aeron.driver.ThreadingMode;
import io.aeron.exceptions.AeronException;
import io.aeron.logbuffer.FragmentHandler;
import io.kerncast.lab.Host;
import io.kerncast.lab.LabException;
import io.kerncast.lab.Proc;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.function.Consumer;
import java.util.function.Supplier;
import org.agrona.BitUtil;
import org.agrona.IoUtil;
import org.agrona.concurrent.BackoffIdleStrategy;
import org.agrona.concurrent.IdleStrategy;
import org.agrona.concurrent.UnsafeBuffer;

/** One node's Aeron media driver, its client, and the threads that poll its subscriptions. */
final class AeronNode implements AutoCloseable {
  /** The largest UDP payload in a packet of 1,500 bytes. */
  private static final int MTU = 1472;

  private static final int MIN_TERM_BYTES = 8 << 20;
  private static final int WINDOW_BYTES = 2 << 20;
  private static final int LINUX_DEFAULT_BUFFER_BYTES = 212_992;
  private static final int FRAGMENTS_PER_POLL = 256;
  private static final Duration OFFER_TIMEOUT = Duration.ofSeconds(10);

  /** Aeron's default lets an idle thread sleep for up to 1 ms, which adds to its latency. */
  private static final long MAX_PARK_NANOS = 16_000;

  private record PolledSubscription(Subscription subscription, FragmentHandler handler) {}

  private final MediaDriver driver;
  private final Aeron client;
  private final List<List<PolledSubscription>> subscriptionsByThread = new ArrayList<>();
  private final List<LoopThread> pollers = new ArrayList<>();
  private final Thread cleanup;
  private int subscribers;

  private AeronNode(MediaDriver driver, Aeron client) {
    this.driver = driver;
    this.client = client;
    // The driver's files are in shared memory, where an interrupted run must not leave them.
    cleanup = new Thread(() -> IoUtil.delete(driver.context().aeronDirectory(), true));
    Runtime.getRuntime().addShutdownHook(cleanup);
  }

  /** The driver's threads inherit the host's namespace, and so open their sockets there. */
  static AeronNode start(Host host, int largestBytes, Consumer<String> problems) {
    MediaDriver.Context settings = settings(largestBytes, problems);
    MediaDriver driver = host.call(() -> translatingErrors(() -> MediaDriver.launch(settings)));
    try {
      var context =
          new Aeron.Context()
              .aeronDirectoryName(driver.aeronDirectoryName())
              .preTouchMappedMemory(true)
              .errorHandler(error -> problems.accept(error.toString()));
      return new AeronNode(driver, translatingErrors(() -> Aeron.connect(context)));
    } catch (LabException e) {
      driver.close();
      throw e;
    }
  }

  private static MediaDriver.Context settings(int largestBytes, Consumer<String> problems) {
    int receiveBuffer = socketBuffer("rmem_max");
    // A message may take an eighth of a term.
    int termBytes = Math.max(MIN_TERM_BYTES, BitUtil.findNextPositivePowerOfTwo(8 * largestBytes));
    return new MediaDriver.Context()
        .aeronDirectoryName(CommonContext.generateRandomDirName())
        .dirDeleteOnShutdown(true)
        .threadingMode(ThreadingMode.SHARED)
        .sharedIdleStrategy(idleStrategy())
        .mtuLength(MTU)
        .publicationTermBufferLength(termBytes)
        .ipcTermBufferLength(termBytes)
        .termBufferSparseFile(false)
        .socketRcvbufLength(receiveBuffer)
        .socketSndbufLength(socketBuffer("wmem_max"))
        .initialWindowLength(receiveBuffer)
        .errorHandler(error -> problems.accept(error.toString()));
  }

  /** Aeron refuses a window that is larger than the socket buffer which Linux grants. */
  private static int socketBuffer(String limit) {
    String setting = "sys/net/core/" + limit;
    return Files.exists(Path.of("/proc", setting))
        ? (int) Math.min(WINDOW_BYTES, Long.parseLong(Proc.read(setting).strip()))
        : LINUX_DEFAULT_BUFFER_BYTES;
  }

  private static IdleStrategy idleStrategy() {
    return new BackoffIdleStrategy(10, 20, 1000, MAX_PARK_NANOS);
  }

  /** Converts Aeron's exceptions into ones that fail only the current row of the table. */
  private static <T> T translatingErrors(Supplier<T> call) {
    try {
      return call.get();
    } catch (AeronException e) {
      throw new LabException(e);
    }
  }

  void subscribe(String channel, int stream, MessageReceiver receiver) {
    FragmentHandler handler =
        new FragmentAssembler(
            (buffer, at, length, _) ->
                receiver.onMessage(
                    buffer.getLong(at, BIG_ENDIAN),
                    buffer.getInt(at + Long.BYTES, BIG_ENDIAN),
                    length));
    Subscription subscription = translatingErrors(() -> client.addSubscription(channel, stream));
    if (subscriptionsByThread.size() < ReaderThreads.THREADS_PER_GROUP) {
      List<PolledSubscription> subscriptions = new CopyOnWriteArrayList<>();
      IdleStrategy idle = idleStrategy();
      subscriptionsByThread.add(subscriptions);
      pollers.add(new LoopThread(() -> idle.idle(poll(subscriptions)), () -> {}));
    }
    subscriptionsByThread
        .get(subscribers++ % subscriptionsByThread.size())
        .add(new PolledSubscription(subscription, handler));
  }

  private static int poll(List<PolledSubscription> subscriptions) {
    int fragments = 0;
    for (int i = 0; i < subscriptions.size(); i++) {
      PolledSubscription subscriber = subscriptions.get(i);
      fragments += subscriber.subscription().poll(subscriber.handler(), FRAGMENTS_PER_POLL);
    }
    return fragments;
  }

  MessageSender publisher(String channel, int stream) {
    ExclusivePublication publication =
        translatingErrors(() -> client.addExclusivePublication(channel, stream));
    UnsafeBuffer view = new UnsafeBuffer();
    IdleStrategy idle = idleStrategy();
    return new MessageSender() {
      @Override
      public void send(ByteBuffer message) throws IOException {
        view.wrap(message, 0, message.limit());
        if (publication.offer(view) < 0) {
          retry();
        }
      }

      // Back-pressure blocks the publisher, as a full TCP socket does.
      private void retry() throws IOException {
        long deadline = System.nanoTime() + OFFER_TIMEOUT.toNanos();
        idle.reset();
        for (long result; (result = publication.offer(view)) < 0; idle.idle()) {
          if (result == Publication.CLOSED || System.nanoTime() > deadline) {
            throw new IOException("Aeron takes no message: " + Publication.errorString(result));
          }
        }
      }

      @Override
      public void close() {
        // The node closes the publication later, once no subscriber's thread can be echoing to it.
      }
    };
  }

  @Override
  public void close() {
    try (driver;
        client) {
      pollers.forEach(LoopThread::close);
    }
    Runtime.getRuntime().removeShutdownHook(cleanup);
  }
}
