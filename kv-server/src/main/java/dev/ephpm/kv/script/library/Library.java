package dev.ephpm.kv.script.library;

import dev.ephpm.kv.script.lua.Builtin;
import dev.ephpm.kv.script.lua.LuaTable;
import dev.ephpm.kv.script.lua.Machine;

/** Fills the table of a library. */
public final class Library {
  private final LuaTable table;

  Library(LuaTable table) {
    this.table = table;
  }

  /** Starts a library under a global name. */
  public static Library named(String name, Machine machine) {
    LuaTable table = new LuaTable(machine.meter());
    machine.globals().set(name, table);
    return new Library(table);
  }

  public Library function(String name, Builtin.Body body) {
    return value(name, new Builtin(body));
  }

  public Library value(String name, Object value) {
    table.set(name, value);
    return this;
  }

  LuaTable table() {
    return table;
  }
}
