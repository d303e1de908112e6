package io.kerncast.operator.index;

import io.kerncast.crds.ProgrammedDigest;
import java.util.List;
import java.util.stream.Stream;

/** For each bucket of a digest, how many nodes report each sum. */
final class DigestCounts {
  private final List<Multiset<Long>> sumsByBucket =
      Stream.generate(Multiset<Long>::new).limit(ProgrammedDigest.BUCKETS).toList();

  void add(ProgrammedDigest digest, int delta) {
    for (int bucket = 0; bucket < ProgrammedDigest.BUCKETS; bucket++) {
      sumsByBucket.get(bucket).add(digest.sumOf(bucket), delta);
    }
  }

  int nodesThatAgree(int bucket, ProgrammedDigest expected) {
    return sumsByBucket.get(bucket).count(expected.sumOf(bucket));
  }
}
