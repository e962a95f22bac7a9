package dev.ephpm.kv.script.engine;

import dev.ephpm.kv.script.lua.LuaTable;
import dev.ephpm.kv.script.lua.Meter;
import dev.ephpm.kv.script.lua.Numbers;
import dev.ephpm.kv.script.lua.Values;
import dev.ephpm.resp.Reply;
import org.jspecify.annotations.Nullable;

/**
 * Turns what a script returns into a reply.
 *
 * @param protocol what the script chose with {@code redis.setresp}, which decides about booleans
 */
record ResultWriter(Reply out, int protocol, Meter meter) {
  /** As deep as a node that forwards the reply can read. */
  private static final int MAX_DEPTH = 256;

  /** Text for a status or error line, which can hold neither a NUL nor a line break. */
  static String line(String text) {
    return unbroken(Values.beforeNul(text));
  }

  private static String unbroken(String text) {
    return text.replace('\r', ' ').replace('\n', ' ');
  }

  void write(@Nullable Object value, int depth) {
    if (value instanceof String text) {
      out.bulk(text);
    } else if (value instanceof Double number) {
      out.integer(Numbers.toLong(number));
    } else if (value instanceof LuaTable table) {
      table(table, depth);
    } else if (value instanceof Boolean flag && protocol == 3) {
      out.bool(flag);
    } else if (Boolean.TRUE.equals(value)) {
      out.integer(1);
    } else {
      out.nil();
    }
  }

  private void table(LuaTable table, int depth) {
    meter.tick(4);
    if (depth == MAX_DEPTH) {
      out.error("ERR reached lua stack limit");
    } else if (table.get("err") instanceof String text) {
      meter.scan(text.length());
      out.error(line(text));
    } else if (table.get("ok") instanceof String text) {
      meter.scan(text.length());
      out.simple(line(text));
    } else if (table.get("double") instanceof Double number) {
      out.real(number);
    } else if (table.get("big_number") instanceof String digits) {
      meter.scan(digits.length());
      out.bigNumber(unbroken(digits));
    } else if (table.get("verbatim_string") instanceof LuaTable verbatim
        && verbatim.get("format") instanceof String format
        && verbatim.get("string") instanceof String text) {
      meter.scan(text.length());
      out.verbatim((Values.beforeNul(format) + "   ").substring(0, 3), text);
    } else if (table.get("map") instanceof LuaTable map) {
      out.map(count(map));
      entries(map, true, depth + 1);
    } else if (table.get("set") instanceof LuaTable set) {
      out.set(count(set));
      entries(set, false, depth + 1);
    } else {
      list(table, depth + 1);
    }
  }

  private void list(LuaTable table, int depth) {
    int length = 0;
    while (table.get(length + 1) != null) {
      length++;
    }
    meter.tick(length);
    out.array(length);
    for (int i = 1; i <= length; i++) {
      write(table.get(i), depth);
    }
  }

  private void entries(LuaTable table, boolean withValues, int depth) {
    for (int at = table.next(0); at > 0; at = table.next(at)) {
      write(table.keyAt(at), depth);
      if (withValues) {
        write(table.valueAt(at), depth);
      }
    }
  }

  private static int count(LuaTable table) {
    int count = 0;
    for (int at = table.next(0); at > 0; at = table.next(at)) {
      count++;
    }
    return count;
  }
}
