package io.kerncast.client;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIOException;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;
import static org.assertj.core.api.Assertions.assertThatIllegalStateException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.kerncast.client.wire.TopicName;
import io.kerncast.client.wire.Verb;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.net.PortUnreachableException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.channels.ClosedChannelException;
import java.time.Duration;
import java.util.HexFormat;
import java.util.List;
import java.util.Random;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.FutureTask;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.TimeoutException;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

class KerncastClientTest extends LoopbackTest {
  private static final class Recorder implements Handler {
    final BlockingQueue<Event> events = new LinkedBlockingQueue<>();

    @Override
    public void onMessage(Message message) {
      events.add(message.copy());
    }

    @Override
    public void onGap(Gap gap) {
      events.add(gap);
    }

    Message take() throws InterruptedException {
      return (Message) events.take();
    }
  }

  private final Recorder recorder = new Recorder();

  private static byte[] utf8(String text) {
    return text.getBytes(UTF_8);
  }

  @ParameterizedTest
  @EnumSource
  void aMessageArrivesWithItsTopicAndGuarantee(Guarantee guarantee) throws Exception {
    client.subscribe("a/+", recorder).ready().get();
    ByteBuffer buffer = ByteBuffer.wrap(utf8("[hello]"), 1, 5);
    client.publisher(guarantee).publish("a/é", buffer);
    client.publisher(guarantee).publish("a/é", new byte[0]);
    assertThat(buffer.position()).isEqualTo(1);
    assertThat(recorder.take())
        .extracting(Message::topic, Message::text, Message::guarantee, Message::own)
        .containsExactly("a/é", "hello", guarantee, guarantee != Guarantee.PLAIN);
    assertThat(recorder.take().size()).isZero();
  }

  @Test
  void aHandlerGetsOneCallForOverlappingFiltersWhateverAnotherDoes() throws Exception {
    client.subscribe(
        "#",
        message -> {
          message.payload().order(ByteOrder.LITTLE_ENDIAN).position(0).limit(0);
          throw new IllegalStateException("broken");
        });
    client.subscribe("a/#", recorder);
    client.subscribe("a/b", recorder).ready().get();
    for (String text : List.of("1", "2", "3")) {
      client.publisher(Guarantee.AT_LEAST_ONCE).publish("a/b", utf8(text));
    }
    assertThat(recorder.take().text() + recorder.take().text() + recorder.take().text())
        .isEqualTo("123");
    assertThat(problems.take()).hasRootCauseMessage("broken");
  }

  /** Throws a checked exception without declaring it, as any Kotlin code can. */
  @SuppressWarnings("unchecked")
  private static <T extends Throwable> void throwUndeclared(Throwable thrown) throws T {
    throw (T) thrown;
  }

  @Test
  void aHandlerThatThrowsACheckedExceptionCostsNoOtherAMessage() throws Exception {
    client.subscribe("t", _ -> throwUndeclared(new TimeoutException("checked")));
    client.subscribe("t", recorder).ready().get();
    client.publish("t", utf8("1"));
    client.publish("t", utf8("2"));
    assertThat(recorder.take().text() + recorder.take().text()).isEqualTo("12");
    assertThat(problems.take()).hasMessageStartingWith("a handler of t threw");
  }

  @Test
  void aSubscriptionThatReplacesAnotherWithoutABreakGetsItsPendingRepairs() throws Exception {
    Subscription old = client.subscribe("a/b", recorder);
    old.ready().get();
    Publisher publisher = client.publisher(Guarantee.AT_LEAST_ONCE);
    publisher.publish("a/b", utf8("1"));
    assertThat(recorder.take().text()).isEqualTo("1");
    AtomicInteger dropped = new AtomicInteger();
    broker.drops = _ -> dropped.incrementAndGet() > 0;
    publisher.publish("a/b", utf8("2"));
    // Drop two heartbeats too, so that the message is well before the new subscription.
    await(() -> dropped.get() >= 3);
    client.subscribe("a/#", recorder).ready().get();
    old.close();
    broker.drops = _ -> false;
    publisher.publish("a/b", utf8("3"));
    assertThat(recorder.take().text()).isEqualTo("2");
    assertThat(recorder.take().text()).isEqualTo("3");
  }

  @Test
  void aBridgeGetsTheForwardedStreamsOfOthersAndNotItsOwn() throws Exception {
    Recorder atOther = new Recorder();
    KerncastClient bridge = connect(ClientBuilder::bridge);
    KerncastClient other = connect(ClientBuilder::bridge);
    bridge.subscribe("t", recorder).ready().get();
    other.subscribe("t", atOther).ready().get();
    bridge.publisher(Guarantee.AT_LEAST_ONCE, Verb.FORWARD).publish("t", utf8("own"));
    assertThat(atOther.take().text()).isEqualTo("own");
    other.publisher(Guarantee.AT_LEAST_ONCE, Verb.FORWARD).publish("t", utf8("other's"));
    assertThat(recorder.take().text()).isEqualTo("other's");
  }

  @Test
  void aRefusedInboxIsNamedAsWhyMessagesWereNotSent() throws Exception {
    broker.refusedPrefix = TopicName.INTERNAL;
    client = connect(LoopbackTest::withZeroTimeout);
    client.publisher(Guarantee.AT_LEAST_ONCE).publish("t", utf8("stuck"));
    assertThat(problems.take()).isInstanceOf(RefusedException.class);
    assertThatThrownBy(client::close)
        .isInstanceOf(RefusedException.class)
        .hasMessage(
            "the broker refuses the inbox that at-least-once messages need (refused): not?that");
  }

  @Test
  void aSequencedStreamNeedsNoInboxAndDoesNotReportItsRefusal() throws Exception {
    broker.refusedPrefix = TopicName.INTERNAL;
    client.subscribe("t", recorder).ready().get();
    client.publisher(Guarantee.SEQUENCED).publish("t", new byte[100_000]);
    assertThat(recorder.take().size()).isEqualTo(100_000);
    client.close();
    assertThat(broker.refusals).hasValue(1);
    assertThat(problems).isEmpty();
  }

  @Test
  void aPlainMessageThatStartsAsAnEnvelopeArrivesUnchanged() throws Exception {
    client.subscribe("t", recorder).ready().get();
    for (String hex : List.of("c14b4353ff009ef5", "c14b4353ff009ef5" + "03".repeat(60))) {
      byte[] bytes = HexFormat.of().parseHex(hex);
      client.publish("t", ByteBuffer.wrap(bytes).order(ByteOrder.LITTLE_ENDIAN));
      assertThat(recorder.take().bytes()).isEqualTo(bytes);
    }
  }

  @Test
  void theLargestMessageArrivesAndOneMoreByteIsRefused() throws Exception {
    client.subscribe("t", recorder).ready().get();
    client.publish("t", new byte[65_497]);
    assertThat(recorder.take().size()).isEqualTo(65_497);
    byte[] largest = new byte[Publisher.MAX_STREAM_MESSAGE_BYTES];
    new Random(1).nextBytes(largest);
    Publisher publisher = client.publisher(Guarantee.AT_LEAST_ONCE);
    publisher.publish("t", largest);
    assertThat(recorder.take().payload()).isEqualTo(ByteBuffer.wrap(largest));
    assertThatIllegalArgumentException()
        .isThrownBy(() -> publisher.publish("t", new byte[largest.length + 1]))
        .withMessageContaining("at most 16777216 bytes");
    assertThatIllegalArgumentException()
        .isThrownBy(() -> client.publish("t", new byte[65_498]))
        .withMessageContaining("at most 65497 bytes");
  }

  @Test
  void closingRepairsAnOnlyMessageThatWasLost() throws Exception {
    client.subscribe("t", recorder).ready().get();
    AtomicInteger dropped = new AtomicInteger();
    broker.drops = _ -> dropped.incrementAndGet() > 0;
    KerncastClient other = connect(builder -> builder.linger(Duration.ofSeconds(30)));
    other.publisher(Guarantee.AT_LEAST_ONCE).publish("t", utf8("only"));
    FutureTask<Void> closing =
        new FutureTask<>(
            () -> {
              other.close();
              return null;
            });
    Thread closer = Thread.ofPlatform().daemon().start(closing);
    await(() -> dropped.get() > 0 && closer.getState() == Thread.State.TIMED_WAITING);
    broker.drops = _ -> false;
    assertThat(recorder.take())
        .extracting(Message::text, Message::own)
        .containsExactly("only", false);
    closer.interrupt();
    assertThatThrownBy(closing::get).hasCauseInstanceOf(InterruptedIOException.class);
  }

  @Test
  void aSequencedStreamReportsALostLastMessage() throws Exception {
    client.subscribe("t", recorder).ready().get();
    client.publisher(Guarantee.SEQUENCED).publish("t", utf8("first"));
    assertThat(recorder.take().text()).isEqualTo("first");
    broker.drops =
        publish ->
            publish.message().get(publish.message().limit() - 1) == '!'
                && publish.message().remaining() > 54;
    client.publisher(Guarantee.SEQUENCED).publish("t", utf8("last!"));
    assertThat(recorder.events.take()).isEqualTo(new Gap("t", 1, true));
  }

  @Test
  void clientsWithAndWithoutNativeAccessUnderstandEachOther() throws Exception {
    KerncastClient portable = connect(LoopbackTest::withNio);
    client.subscribe("t", recorder).ready().get();
    portable.subscribe("t", recorder).ready().get();
    byte[] bytes = new byte[300_000];
    new Random(1).nextBytes(bytes);
    for (KerncastClient publisher : List.of(client, portable)) {
      publisher.publisher(Guarantee.AT_LEAST_ONCE).publish("t", bytes);
      assertThat(List.of(recorder.take().payload(), recorder.take().payload()))
          .containsOnly(ByteBuffer.wrap(bytes));
    }
  }

  @Test
  void aBurstIsBatched() throws Exception {
    client.subscribe("t", recorder).ready().get();
    Publisher publisher = client.publisher(Guarantee.AT_LEAST_ONCE);
    for (int i = 0; i < 50_000; i++) {
      publisher.publish("t", utf8(Integer.toString(i)));
    }
    for (int i = 0; i < 50_000; i++) {
      assertThat(recorder.take().text()).isEqualTo(Integer.toString(i));
    }
    assertThat(broker.publishes).hasValueLessThan(10_000);
  }

  @Test
  void offerRefusesWhileTheWindowIsFull() throws Exception {
    // Without a broker nothing is sent, so the window stays full however slowly the test runs.
    broker.close();
    client = connect(builder -> withZeroTimeout(builder).window(64 << 10));
    Publisher publisher = client.publisher(Guarantee.AT_LEAST_ONCE);
    ByteBuffer message = ByteBuffer.allocate(40_000);
    assertThat(publisher.offer("a", message)).isTrue();
    assertThat(publisher.offer("b", message)).isFalse();
    assertThatIllegalArgumentException()
        .isThrownBy(() -> publisher.offer("a", ByteBuffer.allocate(70_000)))
        .withMessageContaining("window of 65536 bytes");
    assertThatIOException().isThrownBy(client::close).withMessageContaining("were not sent");
  }

  @Test
  void amongManySubscriptionsOnlyTheRefusedOnesFail() throws Exception {
    List<Subscription> all =
        IntStream.range(0, 2000)
            .mapToObj(i -> client.subscribe((i % 100 == 7 ? "no/" : "yes/") + i, recorder))
            .toList();
    for (Subscription each : all) {
      if (each.filter().startsWith("yes")) {
        each.ready().get();
      } else {
        assertThatThrownBy(each.ready()::get)
            .cause()
            .isInstanceOf(RefusedException.class)
            .hasMessage("the broker refuses " + each.filter() + " (refused): not?that");
      }
    }
    assertThat(broker.subscriptionCount()).isEqualTo(1980);
  }

  @Test
  void aFilterIsHeldUntilItsLastSubscriptionEnds() throws Exception {
    Subscription first = client.subscribe("t", _ -> {});
    Subscription second = client.subscribe("t", recorder);
    second.ready().get();
    first.close();
    client.subscribe("later", recorder).ready().get();
    client.publish("t", utf8("still"));
    assertThat(recorder.take().text()).isEqualTo("still");
    second.close();
    await(() -> broker.subscriptionCount() == 1);
    client.close();
    await(() -> broker.subscriptionCount() == 0);
  }

  @Test
  void aClientMayStartBeforeItsBroker() throws Exception {
    broker.close();
    CompletableFuture<Void> ready = client.subscribe("t", recorder).ready();
    assertThat(problems.take())
        .isInstanceOf(PortUnreachableException.class)
        .hasMessage("no broker is listening at 127.0.0.1:" + broker.address.getPort());
    assertThat(ready).isNotDone();
    broker = new LoopbackBroker(broker.address.getPort());
    ready.get();
    client.publish("t", utf8("up"));
    assertThat(recorder.take().text()).isEqualTo("up");
  }

  @Test
  void withoutABrokerNeitherPublishingNorClosingWaitsForEver() throws Exception {
    broker.close();
    client = connect(LoopbackTest::withZeroTimeout);
    Subscription waiting = client.subscribe("t", recorder);
    Publisher publisher = client.publisher(Guarantee.AT_LEAST_ONCE);
    publisher.publish("t", new byte[1 << 20]);
    assertThatIOException()
        .isThrownBy(() -> publisher.publish("t", new byte[1]))
        .withMessageContaining("no answer from 127.0.0.1");
    assertThatIOException().isThrownBy(client::close).withMessageContaining("were not sent");
    assertThatThrownBy(waiting.ready()::get).hasCauseInstanceOf(ClosedChannelException.class);
    assertThatIOException().isThrownBy(() -> client.publish("t", utf8("late")));
    assertThatIllegalStateException().isThrownBy(() -> client.subscribe("t", recorder));
  }

  @Test
  void aHandlerMayPublishAndClose() throws Exception {
    connect(builder -> builder).subscribe("echo", recorder).ready().get();
    Handler echo =
        message -> {
          try (KerncastClient closing = client) {
            closing.publisher(Guarantee.AT_LEAST_ONCE).publish("echo", message.payload());
          } catch (IOException e) {
            throw new AssertionError(e);
          }
        };
    client.subscribe("t", echo).ready().get();
    client.publish("t", utf8("ping"));
    assertThat(recorder.take().text()).isEqualTo("ping");
    await(() -> broker.subscriptionCount() == 1);
  }

  @Test
  void badArgumentsAreNamed() {
    assertThatIllegalArgumentException()
        .isThrownBy(() -> client.publisher(Guarantee.SEQUENCED).publish("a/#", new byte[0]))
        .withMessageContaining("only a filter");
    assertThatIllegalArgumentException()
        .isThrownBy(() -> client.subscribe("a b", recorder))
        .withMessageContaining("space");
    assertThatThrownBy(() -> client.subscribe("t", null)).hasMessage("the handler is null");
    client.subscribe("@17", recorder);
    assertThatIllegalArgumentException()
        .isThrownBy(() -> client.subscribe("name", recorder))
        .withMessageContaining("either to channels or to names");
    assertThatIllegalArgumentException()
        .isThrownBy(() -> connect(builder -> builder.mtu(100)))
        .withMessage("the MTU must be from 576 to 65535");
  }
}
