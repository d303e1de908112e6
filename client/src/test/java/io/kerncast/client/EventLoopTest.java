package io.kerncast.client;

import static io.kerncast.client.LoopbackTest.await;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.nio.ByteBuffer;
import java.nio.channels.DatagramChannel;
import java.util.Set;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;

@Timeout(60)
class EventLoopTest {
  private final BlockingQueue<Exception> problems = new LinkedBlockingQueue<>();
  private final ErrorReporter errors = new ErrorReporter(problems::add);
  private final AtomicInteger received = new AtomicInteger();

  /** How many datagrams had been received at each tick that was told it had caught up. */
  private final Set<Integer> caughtUpAt = ConcurrentHashMap.newKeySet();

  private DatagramChannel peer;
  private UdpTransport transport;

  @BeforeEach
  void connect() throws IOException {
    peer = DatagramChannel.open().bind(new InetSocketAddress(InetAddress.getLoopbackAddress(), 0));
    ClientBuilder settings = KerncastClient.builder((InetSocketAddress) peer.getLocalAddress());
    transport = UdpTransport.connect(settings, errors::report);
    transport.sendOrReport(ByteBuffer.allocate(1));
    peer.connect(peer.receive(ByteBuffer.allocate(1)));
  }

  @AfterEach
  void close() throws IOException {
    transport.close();
    peer.close();
    errors.close();
  }

  private void sendToLoop() {
    try {
      peer.write(ByteBuffer.allocate(1));
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  private void startLoop(Runnable onFirstDatagram) {
    EventLoop.Listener listener =
        new EventLoop.Listener() {
          @Override
          public void onDatagram(ByteBuffer bytes, int start, int end) {
            if (received.incrementAndGet() == 1) {
              onFirstDatagram.run();
            }
          }

          @Override
          public long tick(boolean caughtUp) {
            if (caughtUp) {
              caughtUpAt.add(received.get());
            }
            return ClientClock.NEVER;
          }
        };
    new EventLoop(transport, listener, errors).start("reader");
  }

  @Test
  void theThreadReportsAFaultAndGoesOn() throws Exception {
    startLoop(
        () -> {
          throw new OutOfMemoryError("heap");
        });
    sendToLoop();
    sendToLoop();
    assertThat(problems.take()).hasMessage("reader threw java.lang.OutOfMemoryError: heap");
    await(() -> received.get() == 2);
  }

  @Test
  void aSlowListenerHasNotCaughtUpWhileADatagramThatCameMeanwhileIsUnread() {
    startLoop(
        () -> {
          sendToLoop();
          // The loop counts a listener as slow from a millisecond on.
          long slowAt = ClientClock.now() + 1_000_000;
          await(() -> ClientClock.now() > slowAt);
        });
    sendToLoop();
    await(() -> caughtUpAt.contains(2));
    assertThat(caughtUpAt).doesNotContain(1);
  }
}
