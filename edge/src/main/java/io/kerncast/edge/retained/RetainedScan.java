package io.kerncast.edge.retained;

import io.kerncast.edge.queue.RetainedCursor;
import java.util.function.Consumer;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** An iteration over retained messages in topic order, which can pause while the set changes. */
final class RetainedScan implements RetainedCursor {
  private final Function<String, @Nullable RetainedMessage> nextAfter;
  private final Consumer<RetainedMessage> action;
  private String lastTopic = "";

  RetainedScan(
      Function<String, @Nullable RetainedMessage> nextAfter, Consumer<RetainedMessage> action) {
    this.nextAfter = nextAfter;
    this.action = action;
  }

  @Override
  public boolean advance() {
    RetainedMessage found = nextAfter.apply(lastTopic);
    if (found != null) {
      lastTopic = found.message().topic();
      action.accept(found);
    }
    return found != null;
  }
}
