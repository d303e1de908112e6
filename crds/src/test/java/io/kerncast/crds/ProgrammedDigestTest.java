package io.kerncast.crds;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

class ProgrammedDigestTest {
  private final ProgrammedDigest wanted = new ProgrammedDigest();
  private final ProgrammedDigest node = new ProgrammedDigest();

  @Test
  void coversOnlyTheWantedGeneration() {
    wanted.add("a", 2);
    node.add("a", 1);
    assertThat(node.agreesIn(ProgrammedDigest.bucketOf("a"), wanted)).isFalse();
    node.add("a", 2);
    node.remove("a", 1);
    assertThat(node.agreesIn(ProgrammedDigest.bucketOf("a"), wanted)).isTrue();
  }

  @Test
  void lagInOneBucketLeavesOthersCovered() {
    wanted.add("a", 1);
    wanted.add("b", 1);
    node.add("b", 1);
    assertThat(node.agreesIn(ProgrammedDigest.bucketOf("b"), wanted)).isTrue();
  }

  @Test
  void encodingFitsTheSchemaAndReadsBack() {
    IntStream.range(0, 1000).forEach(i -> node.add("uid-" + i, i));
    assertThat(node.encode()).matches(ProgrammedDigest.PATTERN);
    assertThat(ProgrammedDigest.decode(node.encode()).encode()).isEqualTo(node.encode());
    assertThatThrownBy(() -> ProgrammedDigest.decode("AAAA")).hasMessageContaining("512 bytes");
  }
}
