package dev.ephpm.kv.script.lua;

import org.jspecify.annotations.Nullable;

/** A function written in Java. */
public final class Builtin extends LuaObject {
  /** What a function returns to give no result at all, which is not the same as nil. */
  public static final Object NOTHING = new Object[0];

  /** The work of a function. */
  @FunctionalInterface
  public interface Body {
    /** Returns one Lua value, or an {@code Object[]} of any number of them. */
    @Nullable Object call(Args args);
  }

  final Body body;
  private final @Nullable Object kept;

  public Builtin(Body body) {
    this(body, null);
  }

  /** A function that keeps a value alive, whose memory is then counted. */
  public Builtin(Body body, @Nullable Object kept) {
    this.body = body;
    this.kept = kept;
  }

  /** Several results. */
  public static Object results(@Nullable Object... values) {
    return values;
  }

  @Override
  long trace(Census census) {
    census.add(kept);
    return 64;
  }
}
