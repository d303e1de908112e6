package io.kerncast.e2e.cluster;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.Base64;
import java.util.List;
import java.util.Map;

/** The cluster's certificate authority, and the keys and kubeconfig files that it issues. */
record Credentials(Path folder) {
  static final String AUTHORITY = "ca";

  static Credentials create(Path folder) throws IOException {
    Credentials credentials = new Credentials(Files.createDirectories(folder));
    credentials.request(AUTHORITY, "/CN=kerncast-local-ca").run();
    return credentials;
  }

  Path certificate(String name) {
    return folder.resolve(name + ".crt");
  }

  Path key(String name) {
    return folder.resolve(name + ".key");
  }

  void issue(String name, String subject, String... extensions) {
    Command request =
        request(name, subject)
            .with("-CA", certificate(AUTHORITY), "-CAkey", key(AUTHORITY))
            .with("-addext", "basicConstraints=critical,CA:FALSE");
    for (String extension : extensions) {
      request = request.with("-addext", extension);
    }
    request.run();
  }

  /** Writes a self-contained kubeconfig that only its owner can read. */
  Path writeKubeconfig(Path file, String user, String server) throws IOException {
    Files.createFile(
        file, PosixFilePermissions.asFileAttribute(PosixFilePermissions.fromString("rw-------")));
    Map<String, String> values =
        Map.of(
            "server", server,
            "authority", encoded(certificate(AUTHORITY)),
            "certificate", encoded(certificate(user)),
            "key", encoded(key(user)));
    return Files.writeString(file, Template.fill("kubeconfig.yaml", values));
  }

  private Command request(String name, String subject) {
    List<String> newKey = List.of("-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-noenc");
    return Command.of("openssl", "req", "-x509", "-days", 365, "-subj", subject, newKey)
        .with("-keyout", key(name), "-out", certificate(name));
  }

  private static String encoded(Path file) throws IOException {
    return Base64.getEncoder().encodeToString(Files.readAllBytes(file));
  }
}
