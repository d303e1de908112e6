import io.kerncast.client.KerncastClient;
import java.net.InetSocketAddress;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;

public class Hello {
  public static void main(String[] args) throws Exception {
    InetSocketAddress broker = new InetSocketAddress(args[0], 49152);
    try (KerncastClient client = KerncastClient.connect(broker)) {
      CompletableFuture<String> first = new CompletableFuture<>();
      client
          .subscribe("market/#", message -> first.complete(message.topic() + " " + message.text()))
          .ready()
          .get(5, TimeUnit.SECONDS);

      client.publish("market/prices", "101.25");
      System.out.println(first.get(5, TimeUnit.SECONDS)); // prints: market/prices 101.25
    }
  }
}
