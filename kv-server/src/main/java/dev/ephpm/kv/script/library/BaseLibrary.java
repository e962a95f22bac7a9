package dev.ephpm.kv.script.library;

import dev.ephpm.kv.script.lua.Args;
import dev.ephpm.kv.script.lua.Buffer;
import dev.ephpm.kv.script.lua.Builtin;
import dev.ephpm.kv.script.lua.Compiler;
import dev.ephpm.kv.script.lua.Iterators;
import dev.ephpm.kv.script.lua.LuaError;
import dev.ephpm.kv.script.lua.LuaObject;
import dev.ephpm.kv.script.lua.LuaTable;
import dev.ephpm.kv.script.lua.Machine;
import dev.ephpm.kv.script.lua.Numbers;
import dev.ephpm.kv.script.lua.Operators;
import dev.ephpm.kv.script.lua.Values;
import java.util.HexFormat;
import org.jspecify.annotations.Nullable;

/** The global functions. */
final class BaseLibrary {
  private BaseLibrary() {}

  static void install(Machine machine) {
    Builtin next = new Builtin(Iterators.PAIRS);
    Builtin nextItem = new Builtin(Iterators.ITEMS);
    new Library(machine.globals())
        .value("_G", machine.globals())
        .value("_VERSION", "Lua 5.1")
        .value("next", next)
        .function("pairs", args -> Builtin.results(next, args.table(1), null))
        .function("ipairs", args -> Builtin.results(nextItem, args.table(1), 0.0))
        .function("type", args -> Values.typeName(args.any(1)))
        .function("tostring", BaseLibrary::toText)
        .function("tonumber", BaseLibrary::toNumber)
        .function("select", BaseLibrary::select)
        .function("unpack", BaseLibrary::unpack)
        .function("assert", BaseLibrary::require)
        .function("error", BaseLibrary::raise)
        .function("pcall", BaseLibrary::pcall)
        .function("xpcall", BaseLibrary::xpcall)
        .function("rawget", args -> args.table(1).get(args.any(2)))
        .function("rawset", BaseLibrary::rawSet)
        .function("rawequal", BaseLibrary::rawEqual)
        .function("getmetatable", BaseLibrary::getMetatable)
        .function("setmetatable", BaseLibrary::setMetatable)
        .function("loadstring", args -> load(args, args.string(1), args.string(2, args.string(1))))
        .function("load", BaseLibrary::loadPieces)
        .function("collectgarbage", BaseLibrary::collectGarbage)
        .function("gcinfo", args -> Math.floor(args.meter().measure() / 1024.0));
  }

  /** A status followed by values, as {@code pcall} and its kin return them. */
  static Object prefixed(Object first, @Nullable Object[] rest) {
    @Nullable Object[] results = new Object[rest.length + 1];
    results[0] = first;
    System.arraycopy(rest, 0, results, 1, rest.length);
    return results;
  }

  private static @Nullable Object toText(Args args) {
    Object value = args.any(1);
    Object handler = args.machine().operators().metamethod(value, "__tostring");
    if (handler != null) {
      return args.machine().call(handler, value);
    } else if (value instanceof LuaObject) {
      int address = args.machine().addressOf(value);
      return Values.typeName(value) + ": 0x" + HexFormat.of().toHexDigits(16L * address, 12);
    } else if (value instanceof Boolean) {
      return value.toString();
    } else if (value == Values.Userdata.NULL) {
      return "userdata: (nil)";
    }
    return value == null ? "nil" : Values.toText(value);
  }

  private static @Nullable Object toNumber(Args args) {
    int radix = args.integer(2, 10);
    if (radix == 10) {
      return args.machine().toNumber(args.any(1));
    }
    String text = args.string(1);
    args.check(radix >= 2 && radix <= 36, 2, "base out of range");
    args.meter().tick(text.length());
    return parseUnsigned(text, radix);
  }

  /** C's {@code strtoul}, over a whole string. */
  private static @Nullable Double parseUnsigned(String text, int radix) {
    int at = Numbers.skipSpaces(text, 0);
    char sign = Values.peek(text, at);
    at += sign == '-' || sign == '+' ? 1 : 0;
    at += radix == 16 && text.regionMatches(true, at, "0x", 0, 2) ? 2 : 0;
    int first = at;
    while (Character.digit(Values.peek(text, at), radix) >= 0) {
      at++;
    }
    if (at == first || Values.peek(text, Numbers.skipSpaces(text, at)) != '\0') {
      return null;
    }
    try {
      long value = Long.parseUnsignedLong(text, first, at, radix);
      return Numbers.fromUnsignedLong(sign == '-' ? -value : value);
    } catch (NumberFormatException tooLarge) {
      return 0x1p64;
    }
  }

  private static Object select(Args args) {
    if (args.get(1) instanceof String what && what.startsWith("#")) {
      return args.count() - 1.0;
    }
    int n = args.integer(1);
    int skipped = n < 0 ? args.count() + n : Math.min(n, args.count());
    args.check(skipped >= 1, 1, "index out of range");
    return args.from(skipped + 1);
  }

  private static Object unpack(Args args) {
    LuaTable table = args.table(1);
    int first = args.integer(2, 1);
    long count = Math.max(0, (long) args.integer(3, table.length()) - first + 1);
    if (count + args.count() > Machine.MAX_RESULTS) {
      throw args.error("too many results to unpack");
    }
    @Nullable Object[] items = new Object[(int) count];
    for (int i = 0; i < count; i++) {
      items[i] = table.get(first + i);
    }
    return items;
  }

  private static Object require(Args args) {
    if (!Values.isTrue(args.any(1))) {
      throw args.error(Values.beforeNul(args.string(2, "assertion failed!")));
    }
    return args.from(1);
  }

  private static Object raise(Args args) {
    int level = args.integer(2, 1);
    String text = Values.toText(args.get(1));
    throw new LuaError(
        text != null && level > 0 ? args.machine().position(level) + text : args.get(1));
  }

  private static Object pcall(Args args) {
    Object function = args.any(1);
    try {
      return prefixed(true, args.machine().callProtected(function, args.from(2)));
    } catch (LuaError e) {
      // The errors of redis.call are tables, but scripts older than Redis 7 expect text.
      String message = e.value() instanceof LuaTable table ? Values.toText(table.get("err")) : null;
      return Builtin.results(false, message == null ? e.value() : message);
    }
  }

  private static Object xpcall(Args args) {
    Object handler = args.any(2);
    @Nullable Object[] thrown = new Object[1];
    try {
      return prefixed(true, args.machine().callProtected(args.get(1), new Object[0]));
    } catch (LuaError e) {
      thrown[0] = e.value();
    }
    try {
      @Nullable Object[] handled = args.machine().callProtected(handler, thrown);
      return Builtin.results(false, handled.length == 0 ? null : handled[0]);
    } catch (LuaError e) {
      return Builtin.results(false, "error in error handling");
    }
  }

  private static Object rawSet(Args args) {
    LuaTable table = args.table(1);
    args.machine().operators().rawSet(table, args.any(2), args.any(3));
    return table;
  }

  private static Object rawEqual(Args args) {
    args.meter().scan(args.any(1) instanceof String text ? text.length() : 0);
    return Values.rawEquals(args.get(1), args.any(2));
  }

  private static @Nullable Object getMetatable(Args args) {
    Operators operators = args.machine().operators();
    Object substitute = operators.metamethod(args.any(1), "__metatable");
    return substitute == null ? operators.metatable(args.get(1)) : substitute;
  }

  private static Object setMetatable(Args args) {
    LuaTable table = args.table(1);
    Object metatable = args.get(2);
    boolean valid = metatable == null ? args.count() >= 2 : metatable instanceof LuaTable;
    args.check(valid, 2, "nil or table expected");
    Operators operators = args.machine().operators();
    if (operators.metamethod(table, "__metatable") != null) {
      throw args.error("cannot change a protected metatable");
    }
    operators.checkWritable(table);
    table.setMetatable((LuaTable) metatable);
    return table;
  }

  private static Object load(Args args, String source, String name) {
    try {
      return args.machine().load(Compiler.compile(source, name, args.meter()));
    } catch (LuaError e) {
      return Builtin.results(null, e.value());
    }
  }

  private static Object loadPieces(Args args) {
    String name = args.string(2, "=(load)");
    Object reader = args.function(1);
    Buffer source = args.buffer();
    try {
      while (true) {
        @Nullable Object[] read = args.machine().callProtected(reader, new Object[0]);
        String piece = read.length == 0 || read[0] == null ? "" : Values.toText(read[0]);
        if (piece == null) {
          throw args.error("reader function must return a string");
        } else if (piece.isEmpty()) {
          return load(args, source.toString(), name);
        }
        source.add(piece);
      }
    } catch (LuaError e) {
      return Builtin.results(null, e.value());
    }
  }

  /** The JVM collects when it sees fit, so only "count" has an effect that a script could see. */
  private static Object collectGarbage(Args args) {
    String option = args.string(1, "collect");
    return switch (option) {
      case "count" -> args.meter().measure() / 1024.0;
      case "collect", "stop", "restart" -> 0.0;
      case "step" -> true;
      case "setpause", "setstepmul" -> 200.0;
      default -> throw args.bad(1, "invalid option '" + option + "'");
    };
  }
}
