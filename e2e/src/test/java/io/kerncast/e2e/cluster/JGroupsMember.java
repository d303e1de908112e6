package io.kerncast.e2e.cluster;

import java.time.Duration;
import org.jgroups.JChannel;
import org.jgroups.Receiver;
import org.jgroups.View;

/**
 * Joins a JGroups cluster with the library's default UDP stack, and prints the size of each view.
 */
final class JGroupsMember {
  private JGroupsMember() {}

  public static void main(String[] args) throws Exception {
    try (JChannel channel = new JChannel()) {
      channel.setReceiver(
          new Receiver() {
            @Override
            public void viewAccepted(View view) {
              System.out.println("members " + view.size());
            }
          });
      channel.connect("kerncast");
      Thread.sleep(Duration.ofMinutes(3));
    }
  }
}
