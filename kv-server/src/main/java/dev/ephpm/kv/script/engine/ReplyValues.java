package dev.ephpm.kv.script.engine;

import dev.ephpm.kv.script.lua.Args;
import dev.ephpm.kv.script.lua.LuaTable;
import dev.ephpm.kv.script.lua.Meter;
import dev.ephpm.kv.script.lua.Values;
import org.jspecify.annotations.Nullable;

/** Turns a command's reply into the value that a script sees. */
final class ReplyValues {
  private ReplyValues() {}

  /** The value of a reply that starts with an entry, and goes on on the tape. */
  static @Nullable Object of(Object entry, Tape tape, Args args) {
    if (!(entry instanceof Tape.Mark mark)) {
      return entry instanceof String text ? args.meter().counted(text) : entry;
    }
    Meter meter = args.meter();
    return switch (mark.kind()) {
      case NIL -> tape.protocol() == 2 ? false : null;
      case STATUS -> field("ok", mark.text(), meter);
      case ERROR -> {
        LuaTable error = error(mark.text(), meter);
        error.set("ignore_error_stats_update", true);
        yield error;
      }
      case REAL -> field("double", mark.number(), meter);
      case BIG_NUMBER -> field("big_number", mark.text(), meter);
      case VERBATIM -> {
        LuaTable verbatim = field("string", meter.counted(mark.text().substring(3)), meter);
        verbatim.set("format", mark.text().substring(0, 3));
        yield field("verbatim_string", verbatim, meter);
      }
      case ARRAY -> aggregate(mark, tape, args);
      case MAP -> field("map", aggregate(mark, tape, args), meter);
      case SET -> field("set", aggregate(mark, tape, args), meter);
    };
  }

  private static LuaTable aggregate(Tape.Mark mark, Tape tape, Args args) {
    boolean list = mark.kind() == Tape.Kind.ARRAY;
    LuaTable table = new LuaTable(args.meter(), list ? mark.size() : 0);
    args.hold(table);
    for (int i = 1; i <= mark.size(); i++) {
      Object item = of(tape.next(), tape, args);
      if (list) {
        table.setItem(i, item);
      } else {
        Object value = mark.kind() == Tape.Kind.MAP ? of(tape.next(), tape, args) : true;
        args.machine().operators().rawSet(table, item, value);
      }
    }
    args.release();
    return table;
  }

  /** The table for an error. Its first word is its code; a lone word gets {@code ERR}. */
  static LuaTable error(String text, Meter meter) {
    String message = Values.beforeNul(text);
    int space = message.indexOf(' ');
    int start = space + 1;
    int end = message.length();
    while (start < end && isLineBreak(message.charAt(start))) {
      start++;
    }
    while (end > start && isLineBreak(message.charAt(end - 1))) {
      end--;
    }
    String code = space < 0 ? "ERR" : message.substring(0, space);
    return field("err", meter.counted(code + " " + message.substring(start, end)), meter);
  }

  private static boolean isLineBreak(char c) {
    return c == '\r' || c == '\n';
  }

  static LuaTable field(String name, Object value, Meter meter) {
    LuaTable table = new LuaTable(meter);
    table.set(name, value);
    return table;
  }
}
