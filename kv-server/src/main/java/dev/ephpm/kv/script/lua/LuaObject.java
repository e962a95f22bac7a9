package dev.ephpm.kv.script.lua;

/** A value with identity: a table, a function or a coroutine. */
public abstract class LuaObject {
  /** The last census that counted this object. */
  int counted;

  LuaObject() {}

  /** Reports the values that this object keeps alive, and returns its own size in bytes. */
  abstract long trace(Census census);
}
