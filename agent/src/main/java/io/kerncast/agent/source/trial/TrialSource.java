package io.kerncast.agent.source.trial;

import com.fasterxml.jackson.databind.ObjectMapper;
import io.kerncast.agent.broker.BrokerException;
import io.kerncast.agent.broker.BrokerLoop;
import io.kerncast.agent.broker.InitialState;
import io.kerncast.agent.source.ResourceSource;
import io.kerncast.crds.PubSubBrokerSpec;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import org.jboss.logging.Logger;

/**
 * Runs a broker that needs no manifest and can disturb nothing: it loads no BPF program, and
 * accepts only loopback addresses.
 */
public final class TrialSource implements ResourceSource {
  private static final Logger LOG = Logger.getLogger(TrialSource.class);

  private static final Map<String, Object> SPEC =
      Map.of(
          "dataPath", "Socket",
          "access", Map.of("sources", List.of("127.0.0.0/8", "::1/128")),
          "sharedMemory", Map.of("enabled", false));

  private final BrokerLoop loop;

  public TrialSource(BrokerLoop loop) {
    this.loop = loop;
  }

  @Override
  public void start() throws BrokerException {
    LOG.info(
        "This is a trial broker: it serves only loopback, and puts nothing into the kernel. For other hosts and the kernel's paths, give a manifest with -f");
    PubSubBrokerSpec spec = new ObjectMapper().convertValue(SPEC, PubSubBrokerSpec.class);
    loop.start(new InitialState(spec, Set.of(), Set.of(), List.of(), Map.of(), Optional.empty()));
  }

  @Override
  public void stop() {
    loop.stop();
  }
}
