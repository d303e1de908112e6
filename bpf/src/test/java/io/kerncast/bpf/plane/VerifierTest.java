package io.kerncast.bpf.plane;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import io.kerncast.bpf.libbpf.BpfMap;
import io.kerncast.bpf.libbpf.BpfObject;
import io.kerncast.bpf.libbpf.BpfProgram;
import io.kerncast.bpf.linux.NetworkNamespace;
import java.util.List;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

class VerifierTest {
  @BeforeEach
  void needsRoot() {
    assumeTrue(NetworkNamespace.isPermitted(), "loading BPF programs needs root");
  }

  @Test
  void everyProgramLoadsWithinATenthOfTheVerifiersLimit() {
    try (BpfObject object = new BpfObject("broker.bpf.o")) {
      object.load();
      for (String name : List.of("kerncast_xdp", "kerncast_copy", "kerncast_tc")) {
        try (BpfProgram program = object.program(name)) {
          System.out.println(
              name + ": " + program.verifiedInstructions() + " instructions verified");
          assertThat(program.verifiedInstructions()).isBetween(1, 100_000);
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
