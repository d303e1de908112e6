package io.kerncast.lab.mqtt;

import io.kerncast.lab.ChildProcess;
import io.kerncast.lab.Host;
import io.kerncast.lab.LabException;
import java.io.IOException;
import java.net.InetAddress;
import java.net.Socket;
import java.nio.file.Files;
import java.nio.file.Path;

/** A process that serves MQTT on a port of its host. */
public interface MqttServer {
  Host host();

  ChildProcess process();

  int port();

  /** Opens a TCP connection from the server's own host, and sends nothing on it. */
  default MqttSocket open() {
    return host().call(() -> new MqttSocket(new Socket(InetAddress.getLoopbackAddress(), port())));
  }

  /**
   * Returns the server's resident memory: {@code VmRSS} is the current size, and {@code VmHWM} the
   * peak.
   */
  default long mebibytes(String field) {
    try {
      return Files.readAllLines(Path.of("/proc/" + process().pid() + "/status")).stream()
          .filter(line -> line.startsWith(field + ":"))
          .mapToLong(line -> Long.parseLong(line.replaceAll("\\D", "")) / 1024)
          .findFirst()
          .orElseThrow();
    } catch (IOException e) {
      throw new LabException(e);
    }
  }
}
