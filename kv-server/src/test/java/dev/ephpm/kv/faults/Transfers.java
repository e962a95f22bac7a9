package dev.ephpm.kv.faults;

import dev.ephpm.kv.faults.Caller.UnknownOutcome;
import dev.ephpm.resp.RespValue;
import java.util.Set;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/** Transactions, scripts and {@code MSET} over keys of many coordinators: none shows in part. */
final class Transfers implements Activity {
  private static final int KEYS = 6;
  private static final String MOVE =
      "redis.call('DECRBY', KEYS[1], ARGV[1]) return redis.call('INCRBY', KEYS[2], ARGV[1])";

  @Override
  public void step(Caller caller) throws UnknownOutcome {
    String from = "account:" + caller.random.nextInt(KEYS);
    String to = "account:" + caller.random.nextInt(KEYS);
    int amount = 1 + caller.random.nextInt(1000);
    switch (caller.random.nextInt(3)) {
      case 0 -> caller.call("EVAL", MOVE, 2, from, to, amount);
      case 1 -> {
        caller.call("MULTI");
        caller.call("DECRBY", from, amount);
        caller.call("INCRBY", to, amount);
        caller.call("EXEC");
      }
      default -> {
        String value = (amount + ";").repeat(amount % 2 == 0 ? 1 : 600);
        caller.call(words("MSET", keys("twin:").flatMap(key -> Stream.of(key, value))));
      }
    }
    audit(caller);
  }

  @Override
  public void audit(Caller caller) throws UnknownOutcome {
    RespValue balances = caller.call(words("MGET", keys("account:")));
    long sum = balances.items().stream().mapToLong(b -> b.isNil() ? 0 : b.integer()).sum();
    caller.expect(sum == 0, "the accounts do not balance: " + balances);
    Set<String> twins = Set.copyOf(caller.call(words("MGET", keys("twin:"))).texts());
    caller.expect(
        twins.size() == 1, "half an MSET: " + twins.stream().map(Contents::brief).toList());
  }

  private static Stream<String> keys(String prefix) {
    return IntStream.range(0, KEYS).mapToObj(i -> prefix + i);
  }

  private static Object[] words(String command, Stream<String> arguments) {
    return Stream.concat(Stream.of(command), arguments).toArray();
  }
}
