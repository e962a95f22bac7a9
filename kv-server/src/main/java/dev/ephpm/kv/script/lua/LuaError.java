package dev.ephpm.kv.script.lua;

import org.jspecify.annotations.Nullable;

/** An error that a script can catch with {@code pcall}. */
public final class LuaError extends RuntimeException {
  private static final long serialVersionUID = 1;

  private final transient @Nullable Object value;

  public LuaError(@Nullable Object value) {
    super(Values.toText(value), null, false, false);
    this.value = value;
  }

  /** What was thrown: usually a message, but any Lua value can be. */
  public @Nullable Object value() {
    return value;
  }
}
