package dev.ephpm.kv.replication;

import static org.junit.jupiter.api.Assertions.assertEquals;

import dev.ephpm.kv.testing.RespClient;
import java.util.List;
import java.util.Random;
import java.util.concurrent.CompletableFuture;
import java.util.function.Function;
import java.util.function.Supplier;

/** What the tests of a cluster do again and again. */
final class Clients {
  private Clients() {}

  /** Runs the work on a thread for each client, and returns the results in the clients' order. */
  static <T> List<T> inParallel(List<RespClient> clients, Function<RespClient, T> work) {
    List<CompletableFuture<T>> running =
        clients.stream().map(c -> inBackground(() -> work.apply(c))).toList();
    return running.stream().map(CompletableFuture::join).toList();
  }

  static <T> CompletableFuture<T> inBackground(Supplier<T> work) {
    return CompletableFuture.supplyAsync(work, task -> new Thread(task).start());
  }

  static void assertEverywhere(List<RespClient> clients, String expected, String command) {
    for (RespClient client : clients) {
      assertEquals(expected, client.ask(command), command);
    }
  }

  /** Returns text that does not compress to nothing, and differs for each seed. */
  static String text(int length, long seed) {
    StringBuilder text = new StringBuilder();
    new Random(seed).ints(length, 'a', 'q').forEach(c -> text.append((char) c));
    return text.toString();
  }

  static Object[] words(Object... arguments) {
    return arguments;
  }
}
