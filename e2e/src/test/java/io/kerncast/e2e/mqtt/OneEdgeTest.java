package io.kerncast.e2e.mqtt;

import static org.junit.jupiter.api.Assumptions.assumeTrue;

import io.kerncast.lab.Agent;
import io.kerncast.lab.Host;
import io.kerncast.lab.Lab;
import io.kerncast.lab.Yaml;
import io.kerncast.lab.mqtt.Edge;
import io.kerncast.lab.mqtt.MqttSocket;
import io.kerncast.linux.NetworkNamespace;
import java.util.List;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.ClassOrderer;
import org.junit.jupiter.api.Nested;
import org.junit.jupiter.api.Order;
import org.junit.jupiter.api.TestClassOrder;
import org.junit.jupiter.api.TestInstance;

/**
 * Runs all the cases that need a single edge. Starting a process takes longer than most of them, so
 * they share one host and its agent. The groups take the MQTT port one after another.
 */
@TestInstance(TestInstance.Lifecycle.PER_CLASS)
class OneEdgeTest {
  private final Lab agentLab = new Lab();
  private Host host;

  @BeforeAll
  void startAgent() {
    assumeTrue(NetworkNamespace.isPermitted(), "network namespaces need root");
    host = agentLab.host();
    Agent.start(host, agentLab.file(Yaml.broker("dataPath: Socket")));
  }

  @AfterAll
  void stopAgent() {
    agentLab.close();
  }

  @Nested
  class Access extends EdgeAccessCases {
    Access() {
      super(OneEdgeTest.this.host);
    }
  }

  @Nested
  class Limits extends EdgeLimitsCases {
    Limits() {
      super(OneEdgeTest.this.host);
    }
  }

  @Nested
  class Restarts extends EdgeRestartCases {
    Restarts() {
      super(OneEdgeTest.this.host);
    }
  }

  /** These groups share an edge too. Each test has topics and client identifiers of its own. */
  @Nested
  @TestInstance(TestInstance.Lifecycle.PER_CLASS)
  @TestClassOrder(ClassOrderer.OrderAnnotation.class)
  class Protocol {
    private final Lab edgeLab = new Lab();
    private Edge sharedEdge;

    /** The shared edge logs too much for a line to be sure of its place in the log. */
    private Edge quietEdge;

    private MqttSocket halfConnected;

    @BeforeAll
    void startEdge() {
      String state = Edge.folder(edgeLab).toString();
      sharedEdge =
          Edge.launch(host, List.of(), EdgeFixture.BROKER, EdgeFixture.PORT, "--state-dir", state);
      edgeLab.own(sharedEdge.process());
      quietEdge = Edge.launch(host, List.of(), EdgeFixture.BROKER, EdgeFixture.PORT + 1000);
      edgeLab.own(quietEdge.process());
      sharedEdge.awaitReady();
      halfConnected = edgeLab.own(quietEdge.awaitReady().open()).send("10 20 0004");
    }

    /** Checked last, so that its ten seconds pass during the other tests. */
    @AfterAll
    void aConnectThatNeverEndsIsTimedOut() {
      try (edgeLab) {
        if (halfConnected != null) {
          halfConnected.expect(MqttSocket.END);
          quietEdge.process().awaitOutput("timeout: no CONNECT within 10 s");
        }
      }
    }

    @Nested
    @Order(1)
    class Sessions extends MqttSessionCases {
      Sessions() {
        super(OneEdgeTest.this.host, sharedEdge);
      }
    }

    @Nested
    @Order(2)
    class Delivery extends MqttDeliveryCases {
      Delivery() {
        super(OneEdgeTest.this.host, sharedEdge);
      }
    }

    /** Last, because a damaged packet can leave a retained message on any topic. */
    @Nested
    @Order(3)
    class BadPackets extends MqttBadPacketCases {
      BadPackets() {
        super(OneEdgeTest.this.host, sharedEdge);
      }
    }
  }
}
