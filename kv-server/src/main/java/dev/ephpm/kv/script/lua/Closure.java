package dev.ephpm.kv.script.lua;

/** A function written in Lua, with the variables that it has captured. */
final class Closure extends LuaObject {
  final Chunk chunk;
  final Code code;
  final Upvalue[] upvalues;

  Closure(Chunk chunk, Code code) {
    this.chunk = chunk;
    this.code = code;
    this.upvalues = new Upvalue[code.captures.length];
  }

  long size() {
    return 48 + 36L * upvalues.length;
  }

  @Override
  long trace(Census census) {
    census.add(chunk);
    for (Upvalue upvalue : upvalues) {
      if (upvalue != null) {
        census.add(upvalue.get());
        census.add(upvalue.owner);
      }
    }
    return size();
  }
}
