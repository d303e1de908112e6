package io.kerncast.e2e.cluster;

import static java.nio.file.StandardOpenOption.CREATE;
import static java.nio.file.StandardOpenOption.WRITE;

import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Locale;

/** The command line behind {@code .ci/cluster}. */
final class ClusterTool {
  private static final String USAGE =
      "usage: cluster up [IMAGE] | down | is-up | exec control|node1|node2|outside COMMAND...";

  private ClusterTool() {}

  public static void main(String[] args) throws IOException, InterruptedException {
    try {
      System.exit(run(new LocalCluster(ClusterFolder.fromEnvironment()), List.of(args)));
    } catch (ClusterException e) {
      System.err.println("cluster: " + e.getMessage());
      System.exit(1);
    }
  }

  private static int run(LocalCluster cluster, List<String> args)
      throws IOException, InterruptedException {
    return switch (args.isEmpty() ? "" : args.getFirst()) {
      case "up" -> up(cluster, args.subList(1, args.size()));
      case "down" -> down(cluster);
      case "is-up" -> cluster.isHealthy() ? 0 : 1;
      case "exec" -> exec(cluster, args.subList(1, args.size()));
      default -> throw new ClusterException(USAGE);
    };
  }

  private static int up(LocalCluster cluster, List<String> image) throws IOException {
    Path kubeconfig = cluster.folder().kubeconfig();
    try (FileChannel lock = lock(cluster.folder())) {
      cluster.up();
      if (!image.isEmpty()) {
        cluster.loadImage(Path.of("").toAbsolutePath(), image.getFirst());
      }
    }
    String caller = System.getenv("SUDO_UID");
    if (caller != null) {
      Files.setAttribute(kubeconfig, "unix:uid", Integer.valueOf(caller));
    }
    System.out.println(kubeconfig);
    return 0;
  }

  private static int down(LocalCluster cluster) throws IOException {
    try (FileChannel lock = lock(cluster.folder())) {
      cluster.down();
    }
    return 0;
  }

  private static int exec(LocalCluster cluster, List<String> args)
      throws IOException, InterruptedException {
    for (ClusterHost host : ClusterHost.values()) {
      if (args.size() > 1 && host.name().equals(args.getFirst().toUpperCase(Locale.ROOT))) {
        Command command =
            cluster
                .sandbox(host)
                .command("env", "--chdir", Path.of("").toAbsolutePath())
                .with(args.subList(1, args.size()));
        return new ProcessBuilder(command.words()).inheritIO().start().waitFor();
      }
    }
    throw new ClusterException(USAGE);
  }

  /** One lock for all clusters, since they share the image store. */
  private static FileChannel lock(ClusterFolder folder) throws IOException {
    Path file = Files.createDirectories(folder.cache()).resolve("clusters.lock");
    FileChannel channel = FileChannel.open(file, CREATE, WRITE);
    if (channel.tryLock() == null) {
      System.err.println("Waiting for another cluster command to end");
      channel.lock();
    }
    return channel;
  }
}
