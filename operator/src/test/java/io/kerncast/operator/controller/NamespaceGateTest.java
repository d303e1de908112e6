package io.kerncast.operator.controller;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.kerncast.crds.Topic;
import io.kerncast.operator.index.ResourceKey;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

class NamespaceGateTest {
  private final Deque<ResourceKey> queue = new ArrayDeque<>();
  private final Set<ResourceKey> deleted = new HashSet<>();
  private final List<String> reconciled = new ArrayList<>();
  private final NamespaceGate gate =
      new NamespaceGate(1, key -> !deleted.contains(key), queue::add);

  @Test
  void aBusyNamespaceWaitsInOrderWhileAnotherRuns() {
    whileBusy(
        () ->
            Stream.of(key("busy", "a"), key("busy", "b"), key("calm", "c"), key("busy", "a"))
                .forEach(this::reconcile));
    assertThat(reconciled).containsExactly("c");
    drain();
    assertThat(reconciled).containsExactly("c", "a", "b");
  }

  @Test
  void anObjectThatIsDeletedBeforeOrAfterItIsWokenPassesItsTurnOn() {
    whileBusy(
        () -> {
          Stream.of("a", "b", "c").forEach(name -> reconcile(key("busy", name)));
          delete(key("busy", "a"));
        });
    assertThat(queue).containsExactly(key("busy", "b"));
    delete(queue.remove());
    drain();
    assertThat(reconciled).containsExactly("c");
  }

  @Test
  void aReconcileThatFailsPassesItsTurnOn() {
    assertThatThrownBy(
            () ->
                whileBusy(
                    () -> {
                      reconcile(key("busy", "a"));
                      throw new IllegalStateException();
                    }))
        .isInstanceOf(IllegalStateException.class);
    drain();
    assertThat(reconciled).containsExactly("a");
  }

  @Test
  void anObjectWhoseTurnANewcomerTookStaysFirst() {
    whileBusy(() -> Stream.of("a", "b").forEach(name -> reconcile(key("busy", name))));
    whileBusy(this::drain);
    drain();
    assertThat(reconciled).containsExactly("a", "b");
  }

  private void whileBusy(Runnable action) {
    assertThat(
            gate.runOrPark(
                key("busy", "slow"),
                () -> {
                  action.run();
                  return true;
                }))
        .isPresent();
  }

  private void reconcile(ResourceKey key) {
    gate.runOrPark(key, () -> reconciled.add(key.name()));
  }

  private void delete(ResourceKey key) {
    deleted.add(key);
    gate.onDeleted(key);
  }

  private void drain() {
    while (!queue.isEmpty()) {
      reconcile(queue.remove());
    }
  }

  private static ResourceKey key(String namespace, String name) {
    return new ResourceKey(Topic.class, namespace, name);
  }
}
