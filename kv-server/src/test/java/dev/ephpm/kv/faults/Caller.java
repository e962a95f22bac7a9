package dev.ephpm.kv.faults;

import dev.ephpm.kv.testing.RespClient;
import dev.ephpm.resp.RespValue;
import java.io.UncheckedIOException;
import java.util.List;
import java.util.Random;
import java.util.function.Consumer;

/** One connection of a load, which stays with its node. */
final class Caller {
  /** A command got an error or no reply, so it may or may not have been applied. */
  static final class UnknownOutcome extends Exception {
    private static final long serialVersionUID = 1;

    UnknownOutcome(String cause) {
      super(cause);
    }
  }

  final String name;
  final Random random;
  private final RespClient client;
  private final Consumer<String> violations;

  Caller(String name, RespClient client, Random random, Consumer<String> violations) {
    this.name = name;
    this.client = client;
    this.random = random;
    this.violations = violations;
  }

  RespValue call(Object... words) throws UnknownOutcome {
    String command = Contents.brief(List.of(words).toString());
    try {
      RespValue reply = client.call(words);
      if (reply.isError() || reply.items().stream().anyMatch(RespValue::isError)) {
        throw new UnknownOutcome(command + " got " + reply);
      }
      return reply;
    } catch (UncheckedIOException e) {
      throw new UnknownOutcome(command + " got " + e.getCause());
    }
  }

  void expect(boolean condition, String violation) {
    if (!condition) {
      violations.accept(name + ": " + violation);
    }
  }
}
