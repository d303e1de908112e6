package io.kerncast.client;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.concurrent.BlockingQueue;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Flow;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.function.Consumer;
import org.junit.jupiter.api.Test;

class FlowTest extends LoopbackTest {
  private static final String COMPLETE = "complete";

  private final BlockingQueue<Object> signals = new LinkedBlockingQueue<>();
  private Consumer<Event> onNext = signals::add;

  private Flow.Subscription subscribe(String filter) throws Exception {
    CompletableFuture<Flow.Subscription> subscribed = new CompletableFuture<>();
    client
        .flow(filter)
        .subscribe(
            new Flow.Subscriber<>() {
              @Override
              public void onSubscribe(Flow.Subscription subscription) {
                subscribed.complete(subscription);
              }

              @Override
              public void onNext(Event event) {
                onNext.accept(event);
              }

              @Override
              public void onError(Throwable error) {
                signals.add(error);
              }

              @Override
              public void onComplete() {
                signals.add(COMPLETE);
              }
            });
    return subscribed.get();
  }

  @Test
  void withoutDemandMessagesWaitUpToABoundAndThenBecomeAGap() throws Exception {
    Flow.Subscription flow = subscribe("t");
    BlockingQueue<Integer> beside = new LinkedBlockingQueue<>();
    client.subscribe("t", message -> beside.add(message.size())).ready().get();
    // The window holds all five, so that publishing need not wait for it.
    Publisher publisher =
        connect(builder -> builder.window(64 << 20)).publisher(Guarantee.AT_LEAST_ONCE);
    for (int i = 0; i < 5; i++) {
      publisher.publish("t", new byte[(10 << 20) + i]);
      assertThat(beside.take()).isEqualTo((10 << 20) + i);
    }
    assertThat(signals).isEmpty();
    flow.request(Long.MAX_VALUE);
    flow.request(Long.MAX_VALUE);
    for (int i = 0; i < 3; i++) {
      assertThat(((Message) signals.take()).size()).isEqualTo((10 << 20) + i);
    }
    assertThat(signals.take()).isEqualTo(new Gap("t", 2, false));
    client.close();
    assertThat(signals.take()).isEqualTo(COMPLETE);
  }

  @Test
  void cancellingUnsubscribes() throws Exception {
    Flow.Subscription flow = subscribe("t");
    assertThat(broker.subscriptionCount()).isOne();
    flow.cancel();
    await(() -> broker.subscriptionCount() == 0);
    assertThat(signals).isEmpty();
  }

  @Test
  void aSubscriberThatThrowsIsUnsubscribedAndReported() throws Exception {
    onNext =
        _ -> {
          throw new IllegalStateException("broken");
        };
    subscribe("t").request(1);
    client.publish("t", new byte[0]);
    assertThat(problems.take())
        .hasMessageStartingWith("a Flow subscriber of t threw")
        .hasRootCauseMessage("broken");
    await(() -> broker.subscriptionCount() == 0);
    assertThat(signals).isEmpty();
  }

  @Test
  void aRefusalABadFilterAndABadRequestAreErrors() throws Exception {
    subscribe("no");
    assertThat(signals.take()).isInstanceOf(RefusedException.class);
    subscribe("a#");
    assertThat(signals.take()).isInstanceOf(IllegalArgumentException.class);
    subscribe("t").request(0);
    assertThat(signals.take()).isInstanceOf(IllegalArgumentException.class);
  }
}
