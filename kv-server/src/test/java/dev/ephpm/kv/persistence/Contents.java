package dev.ephpm.kv.persistence;

import dev.ephpm.kv.testing.RespClient;
import dev.ephpm.resp.RespValue;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;

/** All that a client can see of its databases, in a form that can be compared. */
final class Contents {
  private Contents() {}

  /** Maps {@code database/key} to its type, deadline and value. Leaves database 0 selected. */
  static Map<String, String> of(RespClient client, int databases) {
    Map<String, String> contents = new TreeMap<>();
    for (int database = databases - 1; database >= 0; database--) {
      client.call("SELECT", database);
      List<String> keys = client.call("KEYS", "*").texts();
      int count = keys.size();
      List<String> types = texts(client.callMany(count, i -> new Object[] {"TYPE", keys.get(i)}));
      List<RespValue> deadlines =
          client.callMany(count, i -> new Object[] {"PEXPIRETIME", keys.get(i)});
      List<RespValue> values = client.callMany(count, i -> reader(types.get(i), keys.get(i)));
      for (int i = 0; i < count; i++) {
        contents.put(
            database + "/" + keys.get(i),
            types.get(i) + " " + deadlines.get(i) + " " + describe(types.get(i), values.get(i)));
      }
    }
    return contents;
  }

  private static Object[] reader(String type, String key) {
    return switch (type) {
      case "hash" -> new Object[] {"HGETALL", key};
      case "list" -> new Object[] {"LRANGE", key, 0, -1};
      case "set" -> new Object[] {"SMEMBERS", key};
      case "zset" -> new Object[] {"ZRANGE", key, 0, -1, "WITHSCORES"};
      default -> new Object[] {"GET", key};
    };
  }

  private static String describe(String type, RespValue value) {
    if (type.equals("string")) {
      return value.text();
    }
    List<String> parts = value.texts();
    if (type.equals("hash")) {
      List<String> pairs = new ArrayList<>();
      for (int i = 0; i < parts.size(); i += 2) {
        pairs.add(parts.get(i) + "=" + parts.get(i + 1));
      }
      parts = pairs;
    }
    boolean unordered = type.equals("hash") || type.equals("set");
    return (unordered ? parts.stream().sorted().toList() : parts).toString();
  }

  private static List<String> texts(List<RespValue> values) {
    return values.stream().map(RespValue::text).toList();
  }
}
