package io.kerncast.edge.log;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.atomic.AtomicLong;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

class ThrottledLogTest {
  @Test
  void fiftyLinesASecondPassAndTheLastSaysSo() {
    List<String> lines = new ArrayList<>();
    AtomicLong nanos = new AtomicLong();
    ThrottledLog log = new ThrottledLog(lines::add, nanos::get);

    IntStream.rangeClosed(1, 80).forEach(i -> log.log("line " + i));
    nanos.set(1_000_000_000);
    log.log("next second");

    assertThat(lines)
        .hasSize(51)
        .endsWith("line 49", "line 50 (more may follow unlogged)", "next second");
  }
}
