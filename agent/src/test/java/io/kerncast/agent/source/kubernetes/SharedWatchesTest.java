package io.kerncast.agent.source.kubernetes;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.Test;

class SharedWatchesTest {
  @Test
  void aSubscriberOverTheLimitIsRetriedWhenAnotherWatchCloses() {
    List<String> closed = new ArrayList<>();
    List<String> stale = new ArrayList<>();
    var watches =
        new SharedWatches<String, Watch<String>>(
            1,
            (key, _) -> new Watch<>(Map.of(), new CompletableFuture<>(), () -> closed.add(key)),
            watch -> List.of(watch),
            stale::add);
    assertThat(watches.acquire("first", "a"))
        .containsSame(watches.acquire("second", "a").orElseThrow());
    assertThat(watches.acquire("late", "b")).isEmpty();

    watches.release("first");
    assertThat(closed).isEmpty();
    watches.release("second");
    assertThat(closed).containsExactly("a");
    assertThat(stale).containsExactly("late");
    assertThat(watches.acquire("late", "b")).isPresent();
  }
}
