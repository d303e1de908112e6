package io.kerncast.client;

import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.client.wire.Request;
import java.nio.ByteBuffer;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.Test;

class LinkTest extends LoopbackTest {
  @Test
  void theThreadReportsAFaultAndGoesOn() throws Exception {
    AtomicInteger received = new AtomicInteger();
    Link.Owner owner =
        new Link.Owner() {
          @Override
          public void received(ByteBuffer bytes, int start, int end) {
            if (received.incrementAndGet() == 1) {
              throw new OutOfMemoryError("no room");
            }
          }

          @Override
          public long work(boolean caughtUp) {
            return Link.NEVER;
          }
        };
    try (Problems told = new Problems(problems::add);
        Link link = Link.to(KerncastClient.builder(broker.address), told::report)) {
      link.start("reader", owner, told);
      link.send(new Request.Unsubscribe("a"));
      link.send(new Request.Unsubscribe("b"));
      assertThat(problems.take()).hasMessage("reader threw java.lang.OutOfMemoryError: no room");
      await(() -> received.get() == 2);
    }
  }
}
