package io.kerncast.agent.sharedmemory;

import java.util.List;
import java.util.Set;

/** What a reader has subscribed to. Readers with equal interests get the same messages. */
record Interests(Set<String> filters, Set<String> bridgeFilters, Permissions permissions) {
  static final Interests NONE =
      new Interests(Set.of(), Set.of(), new Permissions(List.of(), Set.of()));
}
