package io.kerncast.bpf.datapath;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import io.kerncast.bpf.libbpf.BpfMap;
import io.kerncast.bpf.libbpf.BpfObject;
import io.kerncast.bpf.libbpf.BpfProgram;
import io.kerncast.linux.NetworkNamespace;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Tests that the kernel's verifier accepts the programs, and that a refusal is explained. */
class VerifierTest {
  /** A tenth of the verifier's limit, since another kernel's may walk several times as far. */
  private static final int BUDGET = 100_000;

  @BeforeEach
  void needsRoot() {
    assumeTrue(NetworkNamespace.isPermitted(), "loading BPF programs needs root");
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "broker.bpf.o",
        "napi_poll.bpf.o",
        "shared_ring_writer.bpf.o",
        "xdp_transmit.bpf.o"
      })
  void everyProgramLoadsWithinTheBudget(String file) {
    try (BpfObject object = new BpfObject(file)) {
      object.load();
      assertThat(object.programNames()).isNotEmpty();
      for (String name : object.programNames()) {
        try (BpfProgram program = object.program(name)) {
          int walked = program.verifiedInstructions();
          System.out.printf(
              "Linux %s verifies %s in %d instructions%n",
              System.getProperty("os.version"), name, walked);
          assertThat(walked).as(name).isBetween(1, BUDGET);
        }
      }
    }
  }

  @Test
  void aRefusalNamesTheCallTheErrnoAndTheVerifiersReason() {
    try (BpfObject object = new BpfObject("broker.bpf.o");
        BpfMap tooSmall = BpfMap.createArray("counters", BpfMap.PERCPU_ARRAY, 8, 1)) {
      object.reuse("counters", tooSmall);
      assertThatThrownBy(object::load)
          .hasMessageContainingAll("load broker.bpf.o", "errno 13", "invalid access to map value");
    }
  }
}
