package io.kerncast.edge.bridge;

import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.client.wire.TopicFilter;
import java.util.HashSet;
import java.util.Set;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class FilterWidenerTest {
  private static final int DEVICES = 20_000;

  private final FilterWidener widener = new FilterWidener();

  private Set<String> acquireAll(String format) {
    Set<String> atBroker = new HashSet<>();
    for (int i = 0; i < DEVICES; i++) {
      String filter = format.replace("N", Integer.toString(i));
      String chosen = widener.acquire(filter);
      assertThat(TopicFilter.matches(chosen, filter.replace("#", "a/b").replace("+", "a")))
          .as("%s covers %s", chosen, filter)
          .isTrue();
      atBroker.add(chosen);
    }
    return atBroker;
  }

  @ParameterizedTest
  @CsvSource({
    "devices/N/cmd, devices/+/cmd",
    "N/cmd/#, +/cmd/#",
    "$aws/things/N/+, $aws/things/+/+",
    "site/N/device/N, site/#",
    "N/N, #",
    "$x/N/N, $x/#"
  })
  void aFleetsFiltersAreCoveredByFew(String format, String widest) {
    assertThat(acquireAll(format))
        .contains(widest)
        .hasSizeLessThanOrEqualTo(FilterWidener.MAX_EXACT + FilterWidener.MAX_WIDE + 1);
  }

  @Test
  void aFilterOutsideTheFleetStaysExact() {
    acquireAll("devices/N/cmd");
    assertThat(widener.acquire("market/prices")).isEqualTo("market/prices");
  }

  @Test
  void aFilterKeepsItsCoverUntilItsLastReleaseAndThenFreesItsPlace() {
    acquireAll("devices/N");
    assertThat(widener.acquire("devices/5000")).isEqualTo("devices/+");
    assertThat(widener.release("devices/0")).isEqualTo("devices/0");
    assertThat(widener.release("devices/5000")).isEqualTo("devices/+");
    assertThat(widener.release("devices/5000")).isEqualTo("devices/+");
    assertThat(widener.acquire("devices/5000")).isEqualTo("devices/5000");
  }
}
