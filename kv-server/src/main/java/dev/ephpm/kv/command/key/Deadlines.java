package dev.ephpm.kv.command.key;

import dev.ephpm.kv.command.Call;
import dev.ephpm.kv.command.CommandException;
import org.jspecify.annotations.Nullable;

/** The four ways in which a client states when a key ends. */
public enum Deadlines {
  EX("ex", 1000, true),
  PX("px", 1, true),
  EXAT("exat", 1000, false),
  PXAT("pxat", 1, false);

  private static final Deadlines[] ALL = values();

  private final String word;
  private final int unit;
  private final boolean relative;

  Deadlines(String word, int unit, boolean relative) {
    this.word = word;
    this.unit = unit;
    this.relative = relative;
  }

  /** The way that an argument names, if it names one. */
  public static @Nullable Deadlines named(Call call, int index) {
    for (Deadlines way : ALL) {
      if (call.is(index, way.word)) {
        return way;
      }
    }
    return null;
  }

  /** The deadline that an argument gives, which must be a positive amount. */
  public long positive(Call call, int index) {
    long amount = call.integer(index);
    if (amount <= 0) {
      throw invalid(call);
    }
    return of(call, amount);
  }

  long of(Call call, long amount) {
    try {
      return Math.addExact(Math.multiplyExact(amount, unit), relative ? call.now() : 0);
    } catch (ArithmeticException e) {
      throw invalid(call);
    }
  }

  /** A deadline in this way's terms, to the nearest unit. */
  long express(Call call, long deadline) {
    long millis = relative ? Math.max(0, deadline - call.now()) : deadline;
    return millis / unit + (2 * (millis % unit) >= unit ? 1 : 0);
  }

  private static CommandException invalid(Call call) {
    return new CommandException(
        "ERR invalid expire time in '" + call.command().name() + "' command");
  }
}
