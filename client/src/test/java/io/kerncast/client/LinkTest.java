package io.kerncast.client;

import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.client.wire.Request;
import java.nio.ByteBuffer;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.locks.LockSupport;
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

  @Test
  void theOwnerHasNotCaughtUpWhileWhatCameDuringItsPauseIsUnread() throws Exception {
    AtomicInteger received = new AtomicInteger();
    Set<Integer> caughtUpAt = ConcurrentHashMap.newKeySet();
    try (Problems told = new Problems(problems::add);
        Link link = Link.to(KerncastClient.builder(broker.address), told::report)) {
      Link.Owner owner =
          new Link.Owner() {
            @Override
            public void received(ByteBuffer bytes, int start, int end) {
              if (received.incrementAndGet() == 1) {
                link.send(new Request.Unsubscribe("b"));
                LockSupport.parkNanos(200_000_000);
              }
            }

            @Override
            public long work(boolean caughtUp) {
              caughtUpAt.add(caughtUp ? received.get() : 0);
              return Link.NEVER;
            }
          };
      link.start("reader", owner, told);
      link.send(new Request.Unsubscribe("a"));
      await(() -> caughtUpAt.contains(2));
      assertThat(caughtUpAt).doesNotContain(1);
    }
  }
}
