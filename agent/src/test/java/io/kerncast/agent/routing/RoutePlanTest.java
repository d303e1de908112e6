package io.kerncast.agent.routing;

import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.agent.network.Hop;
import io.kerncast.agent.subscriptions.Claim;
import io.kerncast.bpf.linux.Device;
import io.kerncast.bpf.linux.Mac;
import io.kerncast.bpf.plane.Destination;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.util.List;
import java.util.Optional;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class RoutePlanTest {
  private static final InetAddress NODE = InetAddress.ofLiteral("10.0.0.1");

  @ParameterizedTest(name = "{0} recipients on {1} devices with a queue of {2}")
  @CsvSource({
    "256, 1, 0, 256, true",
    "257, 1, 0, 256, true",
    "257, 1, 1000, 257, false",
    "1024, 1, 1000, 1000, false",
    "1024, 1024, 0, 768, true"
  })
  void theKernelGetsWhatItsQueuesHoldAndEachRecipientIsOnOneSide(
      int count, int devices, int queue, int inKernel, boolean fitsXdp) {
    List<Recipient> recipients =
        IntStream.rangeClosed(1, count)
            .mapToObj(
                port ->
                    new Recipient(
                        new InetSocketAddress(NODE, 7),
                        new InetSocketAddress(NODE, port),
                        Claim.ofPeer(new InetSocketAddress(NODE, 7), 0)))
            .toList();
    RoutePlan plan =
        RoutePlan.of(
            new Audience(recipients.stream().map(List::of).toList(), 0),
            false,
            recipient -> {
              Device device =
                  new Device(
                      recipient.target().getPort() % devices,
                      "d",
                      Optional.empty(),
                      "",
                      true,
                      1500,
                      0,
                      queue,
                      0);
              return Optional.of(new Hop(device, new Mac(1), new Mac(2), NODE, 1500));
            });
    assertThat(plan.kernel()).hasSize(inKernel);
    assertThat(plan.fitsXdp()).isEqualTo(fitsXdp);
    assertThat(
            Stream.concat(
                plan.kernel().stream().flatMap(List::stream).map(Destination::target),
                plan.rest().stream().flatMap(List::stream).map(Recipient::target)))
        .containsExactlyInAnyOrderElementsOf(recipients.stream().map(Recipient::target).toList());
  }
}
