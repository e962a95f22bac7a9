package dev.ephpm.kv.persistence;

import dev.ephpm.kv.testing.ManualClock;
import dev.ephpm.kv.testing.RespClient;
import java.util.Random;
import java.util.function.IntFunction;
import java.util.stream.Collectors;
import java.util.stream.IntStream;

/** Writes of every kind to a few keys of a few databases. Most do harm if replayed twice. */
final class RandomWrites {
  static final int DATABASES = 3;

  private static final int KEYS_PER_TYPE = 6;

  private final Random random;
  private final RespClient client;
  private final ManualClock clock;

  RandomWrites(Random random, RespClient client, ManualClock clock) {
    this.random = random;
    this.client = client;
    this.clock = clock;
  }

  void next() {
    int dice = random.nextInt(200);
    if (dice < 20) {
      client.ask("SELECT " + database());
    } else if (dice < 26) {
      clock.advance(random.nextInt(100));
    } else if (dice < 32) {
      client.ask("SWAPDB " + database() + " " + database());
    } else if (dice == 32) {
      client.ask(random.nextInt(8) == 0 ? "FLUSHALL" : "FLUSHDB");
    } else if (dice < 42) {
      client.ask("MULTI");
      IntStream.range(0, 4).forEach(i -> client.ask(write()));
      client.ask("EXEC");
    } else if (dice < 48) {
      client.call(
          "EVAL",
          "redis.call('rpush', KEYS[1], redis.call('append', KEYS[2], 'x'))",
          2,
          key('l'),
          key('s'));
    } else {
      client.ask(write());
    }
  }

  private String write() {
    char type = "slhtz".charAt(random.nextInt(5));
    String key = key(type);
    int n = random.nextInt(1000);
    return switch (random.nextInt(27)) {
      case 0 -> "SET " + key('s') + " " + n;
      case 1 -> "SET " + key('s') + " " + "long".repeat(n) + " PX " + (n + 1);
      case 2, 3 -> "APPEND " + key('s') + " " + n;
      case 4 -> "SETRANGE " + key('s') + " " + n / 10 + " " + n;
      case 5 -> "INCR " + key('s');
      case 6 -> "RPUSH " + key('l') + many(i -> "element-" + i + "-".repeat(60));
      case 7 -> "LPUSH " + key('l') + " " + n;
      case 8 -> "LPOP " + key('l') + " " + n % 5;
      case 9 -> "LMOVE " + key('l') + " " + key('l') + " LEFT RIGHT";
      case 10 -> "LSET " + key('l') + " -1 " + n;
      case 11 -> "HSET " + key('h') + many(i -> "f" + i + " " + n);
      case 12 -> "HDEL " + key('h') + " f" + n % 8;
      case 13 -> "SADD " + key('t') + many(i -> (n % 2 == 0 ? "m" : "") + i);
      case 14 -> "SPOP " + key('t');
      case 15 -> "SUNIONSTORE " + key('t') + " " + key('t') + " " + key('t');
      case 16 -> "ZADD " + key('z') + many(i -> (i * n) % 97 + " m" + i);
      case 17 -> "ZPOPMIN " + key('z') + " 2";
      case 18 -> "ZREMRANGEBYRANK " + key('z') + " 1 2";
      case 19 -> "DEL " + key;
      case 20 -> "PEXPIRE " + key + " " + n;
      case 21 -> "PERSIST " + key;
      case 22 -> "RENAME " + key + " " + key(type);
      case 23 -> "MOVE " + key + " " + database();
      case 24 -> "COPY " + key + " " + key(type) + " DB " + database() + " REPLACE";
      case 25 -> "MSET " + key('s') + " " + n + " " + key('s') + " " + n;
      default -> "SETBIT " + key('s') + " " + n + " 1";
    };
  }

  /** Now and then enough to outgrow the packed form, and one part of an image. */
  private String many(IntFunction<String> item) {
    int count = random.nextInt(5) == 0 ? 600 : 1 + random.nextInt(6);
    return IntStream.range(0, count).mapToObj(item).collect(Collectors.joining(" ", " ", ""));
  }

  private String key(char type) {
    return type + ":" + random.nextInt(KEYS_PER_TYPE);
  }

  private int database() {
    return random.nextInt(DATABASES);
  }
}
