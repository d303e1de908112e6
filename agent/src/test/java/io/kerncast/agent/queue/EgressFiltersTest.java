package io.kerncast.agent.queue;

import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.bpf.datapath.EgressDevice;
import io.kerncast.client.net.Endpoints;
import java.net.InetSocketAddress;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.atomic.AtomicLong;
import org.junit.jupiter.api.Test;

class EgressFiltersTest {
  private static final InetSocketAddress POD = Endpoints.parse("10.1.0.2:9000");

  private final AtomicLong transmitDrops = new AtomicLong();
  private final List<InetSocketAddress> found = new ArrayList<>();

  private EgressFilters on(EgressDevice.Kind kind, int mbps) {
    return new EgressFilters(
        new EgressDevice(2, kind, mbps, false, false),
        transmitDrops::get,
        (endpoint, _) -> found.add(endpoint));
  }

  @Test
  void aRefusalThatAVethCountsIsAFullQueue() {
    EgressFilters filters = on(EgressDevice.Kind.VETH, 0);
    for (int i = 0; i < 5; i++) {
      transmitDrops.incrementAndGet();
      assertThat(filters.isFiltered(POD, i)).isFalse();
    }
    assertThat(found).isEmpty();
  }

  @Test
  void oneThatItDoesNotCountIsAFilterUntilThatIsForgotten() {
    EgressFilters filters = on(EgressDevice.Kind.VETH, 0);
    assertThat(filters.isFiltered(POD, 0)).isFalse();
    assertThat(filters.isFiltered(POD, 0)).isTrue();
    transmitDrops.incrementAndGet();
    assertThat(filters.isFiltered(POD, EgressFilters.MEMORY_NANOS - 1)).isTrue();
    assertThat(filters.isFiltered(POD, EgressFilters.MEMORY_NANOS)).isFalse();
    assertThat(found).containsExactly(POD);
  }

  @Test
  void aRefusalByADeviceWithAQdiscIsNeverTakenForAFilter() {
    for (EgressFilters filters :
        List.of(on(EgressDevice.Kind.NIC, 0), on(EgressDevice.Kind.VETH, 10_000))) {
      assertThat(List.of(filters.isFiltered(POD, 0), filters.isFiltered(POD, 1)))
          .containsOnly(false);
    }
  }
}
