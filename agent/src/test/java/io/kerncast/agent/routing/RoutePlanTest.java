package io.kerncast.agent.routing;

import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.agent.network.NextHop;
import io.kerncast.agent.subscriptions.Subscription;
import io.kerncast.bpf.datapath.Destination;
import io.kerncast.bpf.datapath.EgressDevice;
import io.kerncast.bpf.datapath.Route;
import io.kerncast.linux.Device;
import io.kerncast.linux.Mac;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.util.List;
import java.util.Optional;
import java.util.stream.IntStream;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class RoutePlanTest {
  private static final InetAddress NODE = InetAddress.ofLiteral("10.0.0.1");
  private static final InetSocketAddress BROKER = new InetSocketAddress(NODE, 7);
  private static final Device DEVICE =
      new Device(1, "d", Optional.empty(), "", true, 1500, 0, "noqueue", 0, 0, Device.NO_PEER);

  @ParameterizedTest(name = "{0} recipients on {1} devices")
  @CsvSource({"224, 1, true", "225, 1, false", "768, 4, true", "769, 769, false"})
  void xdpServesARouteThatFitsItsRings(int count, int devices, boolean fits) {
    List<Recipient> recipients =
        IntStream.rangeClosed(1, count)
            .mapToObj(
                port ->
                    new Recipient(
                        BROKER,
                        new InetSocketAddress(NODE, port),
                        Subscription.ofPeer(BROKER, 0),
                        new EgressDevice(port % devices, EgressDevice.Kind.VETH, 0, false, false),
                        null))
            .toList();
    RoutePlan plan =
        RoutePlan.of(
            new RecipientList(recipients.stream().map(List::of).toList(), 0),
            false,
            to ->
                Optional.of(new NextHop(DEVICE, to.egress(), new Mac(1), new Mac(2), NODE, 1500)));

    assertThat(Route.fitsXdp(plan.kernel())).isEqualTo(fits);
    assertThat(plan.rest()).isEmpty();
    assertThat(plan.kernel().stream().flatMap(List::stream).map(Destination::target))
        .containsExactlyInAnyOrderElementsOf(recipients.stream().map(Recipient::target).toList());
  }
}
