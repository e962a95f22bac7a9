package dev.ephpm.kv.compat;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ephpm.kv.testing.RespClient;
import dev.ephpm.kv.testing.ServerProcess;
import dev.ephpm.kv.testing.TestDaemon;
import dev.ephpm.resp.RespValue;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import org.junit.jupiter.api.Test;

/** Compares the command table with Redis's own, which the differential test cannot see into. */
class DeclarationsTest {
  private static final Set<String> PROMISED_GROUPS =
      Set.of(
          "string",
          "bitmap",
          "generic",
          "hash",
          "list",
          "set",
          "sorted-set",
          "transactions",
          "scripting",
          "pubsub");
  private static final Set<String> COMPARED_FLAGS = Set.of("write", "denyoom", "blocking");

  @Test
  void eachCommandOfThePromisedGroupsIsDeclaredAsInRedisOrSaysThatItIsMissing() {
    try (TestDaemon daemon = TestDaemon.start();
        ServerProcess server = ServerProcess.redis();
        RespClient redis = server.connect()) {
      RespClient client = daemon.connect();
      List<String> faults = new ArrayList<>();
      int compared = 0;
      for (String name : redis.call("COMMAND", "LIST").texts()) {
        List<String> docs = redis.call("COMMAND", "DOCS", name).items().get(1).texts();
        if (!PROMISED_GROUPS.contains(docs.get(docs.indexOf("group") + 1))) {
          continue;
        }
        RespValue ours = client.call("COMMAND", "INFO", name).items().get(0);
        String theirs = essentials(redis.call("COMMAND", "INFO", name).items().get(0));
        if (ours.isNil()) {
          String refusal = client.ask(name.replace('|', ' '));
          if (!refusal.contains("does not support")) {
            faults.add(refusal);
          }
        } else if (essentials(ours).equals(theirs)) {
          compared++;
        } else {
          faults.add(essentials(ours) + " instead of " + theirs);
        }
      }
      assertThat(faults).isEmpty();
      assertThat(compared).isGreaterThan(150);
    }
  }

  /** The name, arity, positions of keys, and the flags that change what a client sees. */
  private static String essentials(RespValue info) {
    List<RespValue> fields = info.items();
    // Redis declares a sharded channel as a key for the sake of its cluster's slots.
    boolean sharded = fields.get(0).text().matches("s(publish|(un)?subscribe)");
    return fields.subList(0, 2).toString()
        + (sharded ? "" : fields.subList(3, 6))
        + fields.get(2).texts().stream().filter(COMPARED_FLAGS::contains).sorted().toList();
  }
}
