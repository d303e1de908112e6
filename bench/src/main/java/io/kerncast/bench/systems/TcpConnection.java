package io.kerncast.bench.systems;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.kerncast.client.net.Endpoints;
import io.kerncast.lab.LabException;
import java.io.Closeable;
import java.io.EOFException;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.net.SocketTimeoutException;
import java.net.StandardSocketOptions;
import java.nio.ByteBuffer;
import java.nio.channels.SocketChannel;
import java.time.Duration;
import java.util.Objects;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import org.jspecify.annotations.Nullable;

/**
 * A TCP connection to a broker. It has Nagle's algorithm off, and buffers writes until they are
 * flushed.
 */
final class TcpConnection implements ReaderThreads.ReadHandler, Closeable {
  static final Duration TIMEOUT = Duration.ofSeconds(20);
  private static final int BATCH_BYTES = 64 << 10;
  private static final int READ_BYTES = 256 << 10;
  private static final int MAX_PACKET_BYTES = 32 << 20;

  private final SocketChannel channel = SocketChannel.open();
  private final Semaphore acknowledgements = new Semaphore(0);
  private final CountDownLatch ended = new CountDownLatch(1);
  private ByteBuffer in = ByteBuffer.allocateDirect(2048);
  private ByteBuffer out = ByteBuffer.allocateDirect(2048);
  private @Nullable BrokerProtocol protocol;
  private boolean replyPending;
  private volatile @Nullable IOException failure;
  private volatile boolean closing;

  TcpConnection(InetSocketAddress broker) throws IOException {
    try {
      channel.setOption(StandardSocketOptions.TCP_NODELAY, true);
      channel.socket().connect(broker, (int) TIMEOUT.toMillis());
    } catch (IOException e) {
      channel.close();
      throw new IOException(
          "cannot connect to " + Endpoints.format(broker) + ": " + e.getMessage(), e);
    }
  }

  void start(BrokerProtocol brokerProtocol, ReaderThreads readers, Object group)
      throws IOException {
    protocol = brokerProtocol;
    readers.add(group, channel, this);
    brokerProtocol.writeHandshake();
    awaitAcknowledgement();
  }

  void onAcknowledgement() {
    acknowledgements.release();
  }

  void awaitAcknowledgement() throws IOException {
    flush();
    acquire(acknowledgements, 1);
  }

  /** Waits for permits that the broker's answers release. */
  void acquire(Semaphore answers, int permits) throws IOException {
    try {
      for (long waited = 0;
          !answers.tryAcquire(permits, 100, TimeUnit.MILLISECONDS);
          waited += 100) {
        IOException cause = failure;
        if (cause != null || waited > TIMEOUT.toMillis()) {
          throw cause != null ? cause : new SocketTimeoutException("the broker does not answer");
        }
      }
    } catch (InterruptedException e) {
      throw new LabException(e);
    }
  }

  /**
   * Returns the output buffer, with space for this many bytes. The caller must hold this
   * connection's lock.
   */
  ByteBuffer reserve(int bytes) throws IOException {
    if (out.remaining() < bytes && out.capacity() >= BATCH_BYTES) {
      flush();
    }
    if (out.remaining() < bytes) {
      out = ByteBuffer.allocateDirect(2 * (out.position() + bytes)).put(out.flip());
    }
    return out;
  }

  synchronized void write(String text) throws IOException {
    byte[] bytes = text.getBytes(UTF_8);
    reserve(bytes.length).put(bytes);
  }

  /** Queues a reply from the reader thread. It is sent once all received input has been parsed. */
  synchronized void reply(byte[] bytes) throws IOException {
    reserve(bytes.length).put(bytes);
    replyPending = true;
  }

  synchronized void flush() throws IOException {
    long end = System.nanoTime() + TIMEOUT.toNanos();
    long pause = 20_000;
    try {
      for (out.flip(); out.hasRemaining(); ) {
        if (channel.write(out) == 0) {
          if (System.nanoTime() > end) {
            throw new SocketTimeoutException("the broker has stopped reading");
          }
          // The socket's buffer is full, so the broker has work for longer than this.
          LockSupport.parkNanos(pause);
          pause = Math.min(2 * pause, 500_000);
        }
      }
    } finally {
      out.clear();
    }
  }

  @Override
  public void read() throws IOException {
    if (channel.read(in) < 0) {
      throw new EOFException("the broker closed a connection");
    }
    boolean filled = !in.hasRemaining();
    BrokerProtocol parser = Objects.requireNonNull(protocol);
    int end = in.position();
    int start = 0;
    for (int next; start < end && (next = parser.parse(in, start, end)) >= 0; ) {
      start = next;
    }
    if (start > 0) {
      in.limit(end).position(start).compact();
    }
    if (!in.hasRemaining() || (filled && in.capacity() < READ_BYTES)) {
      if (in.capacity() >= MAX_PACKET_BYTES) {
        throw new IOException("the broker sent a packet of over 32 MiB");
      }
      in = ByteBuffer.allocateDirect(2 * in.capacity()).put(in.flip());
    }
    if (replyPending) {
      replyPending = false;
      flush();
    }
  }

  @Override
  public boolean onEnd(IOException why) {
    failure = why;
    ended.countDown();
    return closing;
  }

  /** The end of the stream is expected from here on. */
  void beginClosing() {
    closing = true;
  }

  /** Waits for the broker to close its side, since a reset could discard the last messages. */
  @Override
  public void close() throws IOException {
    closing = true;
    try (channel) {
      if (failure == null) {
        flush();
        channel.shutdownOutput();
        var _ = ended.await(2, TimeUnit.SECONDS);
      }
    } catch (InterruptedException e) {
      throw new LabException(e);
    }
  }
}
