package dev.ephpm.kv.faults;

import static dev.ephpm.kv.faults.Patience.await;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ephpm.kv.testing.RespClient;
import dev.ephpm.resp.RespValue;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.TreeMap;
import java.util.concurrent.atomic.AtomicReference;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/** All that a client can read through one node: each key's value in short, and its deadline. */
record Contents(Map<String, String> byKey) {
  private static final int SHOWN = 60;

  static Contents of(Node node) {
    try (RespClient client = node.connect()) {
      List<String> keys = checked(client.call("KEYS", "*")).texts();
      int count = keys.size();
      List<RespValue> types = client.callMany(count, i -> new Object[] {"TYPE", keys.get(i)});
      List<RespValue> ends = client.callMany(count, i -> new Object[] {"PEXPIRETIME", keys.get(i)});
      List<RespValue> values = client.callMany(count, i -> read(types.get(i).text(), keys.get(i)));
      Map<String, String> byKey = new TreeMap<>();
      for (int i = 0; i < count; i++) {
        String value = canonical(types.get(i).text(), checked(values.get(i)));
        byKey.put(keys.get(i), brief(value) + " until " + ends.get(i).text());
      }
      return new Contents(byKey);
    }
  }

  /** Reads through every node, and expects no difference. */
  static Contents assertEqual(List<Node> nodes) {
    Contents first = of(nodes.get(0));
    for (Node node : nodes.subList(1, nodes.size())) {
      assertThat(first.differences(of(node))).as("%s beside %s", nodes.get(0), node).isEmpty();
    }
    return first;
  }

  /** The same where nodes may lag: in async mode, or while they evict. */
  static Contents awaitEqual(List<Node> nodes) {
    AtomicReference<Contents> agreed = new AtomicReference<>();
    await("equal nodes").untilAsserted(() -> agreed.set(assertEqual(nodes)));
    return agreed.get();
  }

  /** Returns the first few. */
  List<String> differences(Contents other) {
    return Stream.concat(byKey.keySet().stream(), other.byKey.keySet().stream())
        .distinct()
        .filter(key -> !Objects.equals(byKey.get(key), other.byKey.get(key)))
        .limit(10)
        .map(key -> key + ": " + byKey.get(key) + " <> " + other.byKey.get(key))
        .toList();
  }

  static String brief(String text) {
    return text.length() <= SHOWN
        ? text
        : "%s... (%d bytes, hash %x)"
            .formatted(text.substring(0, SHOWN), text.length(), text.hashCode());
  }

  /** Each node lists a hash or a set in an order of its own. */
  private static String canonical(String type, RespValue value) {
    List<String> items = value.texts();
    return switch (type) {
      case "set" -> items.stream().sorted().toList().toString();
      case "hash" ->
          IntStream.range(0, items.size() / 2)
              .mapToObj(i -> items.get(2 * i) + "=" + items.get(2 * i + 1))
              .sorted()
              .toList()
              .toString();
      default -> value.toString();
    };
  }

  private static RespValue checked(RespValue reply) {
    assertThat(reply.isError()).as(reply.text()).isFalse();
    return reply;
  }

  private static Object[] read(String type, String key) {
    return switch (type) {
      case "list" -> new Object[] {"LRANGE", key, 0, -1};
      case "zset" -> new Object[] {"ZRANGE", key, 0, -1, "WITHSCORES"};
      case "hash" -> new Object[] {"HGETALL", key};
      case "set" -> new Object[] {"SMEMBERS", key};
      default -> new Object[] {"GET", key};
    };
  }
}
