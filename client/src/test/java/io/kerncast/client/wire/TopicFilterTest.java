package io.kerncast.client.wire;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import java.util.Set;
import net.jqwik.api.Arbitraries;
import net.jqwik.api.Arbitrary;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.Provide;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class TopicFilterTest {
  @ParameterizedTest
  @CsvSource({
    "a/#, a, true",
    "a/#, a/, true",
    "a/#, a/b/c, true",
    "a/#, ab, false",
    "a/+, a, false",
    "a/+, a/, true",
    "a/+, a/b/c, false",
    "a/+/#, a, false",
    "a/+/#, a/b, true",
    "+/+, /a, true",
    "/+, /a, true",
    "+, /a, false",
    "'#', $sys/a, false",
    "+/a, $sys/a, false",
    "$sys/#, $sys/a, true",
    "a/+, a/$b, true",
    "a, A, false"
  })
  void matchesByMqttsRules(String filter, String name, boolean matches) {
    assertThat(TopicFilter.matches(filter, name)).isEqualTo(matches);
  }

  private static Arbitrary<String> joined(String... levels) {
    return Arbitraries.of(levels).list().ofMinSize(1).ofMaxSize(4).map(l -> String.join("/", l));
  }

  @Provide
  Arbitrary<String> names() {
    return joined("a", "ab", "", "$s").filter(name -> TopicName.problem(name).isEmpty());
  }

  @Provide
  Arbitrary<Set<String>> filters() {
    return joined("a", "ab", "", "$s", "+", "#")
        .filter(filter -> TopicFilter.problem(filter).isEmpty())
        .set()
        .ofMaxSize(40);
  }

  @Property(seed = "1", tries = 500)
  void theTreeFindsWhatTryingEachFilterFinds(
      @ForAll("filters") Set<String> kept,
      @ForAll("filters") Set<String> removed,
      @ForAll("names") String name) {
    FilterTree tree = new FilterTree();
    removed.forEach(tree::add);
    kept.forEach(tree::add);
    removed.stream().filter(filter -> !kept.contains(filter)).forEach(tree::remove);

    List<String> expected =
        kept.stream().filter(filter -> TopicFilter.matches(filter, name)).sorted().toList();
    assertThat(tree.matching(name)).isEqualTo(expected);
    expected.forEach(filter -> assertThat(name).startsWith(TopicFilter.commonPrefix(filter)));
  }
}
