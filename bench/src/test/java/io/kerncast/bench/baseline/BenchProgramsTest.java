package io.kerncast.bench.baseline;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import io.kerncast.bpf.libbpf.BpfObject;
import io.kerncast.linux.NetworkNamespace;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class BenchProgramsTest {
  @ParameterizedTest
  @ValueSource(strings = {"cloning.bpf.o", "sink.bpf.o"})
  void theKernelAcceptsTheBenchmarksPrograms(String file) {
    assumeTrue(NetworkNamespace.isPermitted(), "loading BPF programs needs root");
    try (BpfObject object = new BpfObject(file)) {
      object.load();
      assertThat(object.programNames()).isNotEmpty();
    }
  }
}
