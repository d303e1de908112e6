package io.kerncast.lab.mqtt;

import io.kerncast.lab.ChildProcess;
import io.kerncast.lab.Host;
import io.kerncast.lab.Lab;
import io.kerncast.lab.Proc;
import java.nio.file.Path;

/** A Mosquitto broker, to compare the edge with and to bridge to it. */
public record Mosquitto(Host host, ChildProcess process, int port) implements MqttServer {
  public static boolean isInstalled() {
    return Proc.program("mosquitto").isPresent();
  }

  /** The settings are further lines of mosquitto.conf. */
  public static Mosquitto start(Lab lab, Host host, int port, String settings) {
    // Changing user would clear the parent-death signal that ends it with the lab.
    Path config =
        lab.file("user root\nlistener %d\nallow_anonymous true\n%s\n".formatted(port, settings));

    ChildProcess process = lab.own(host.start("mosquitto", "-c", config.toString()));
    return new Mosquitto(host, process.awaitOutput(" running"), port);
  }
}
