package dev.ephpm.kv.script.library;

import dev.ephpm.kv.script.lua.Args;
import dev.ephpm.kv.script.lua.Buffer;
import dev.ephpm.kv.script.lua.LuaTable;
import dev.ephpm.kv.script.lua.Machine;
import java.nio.charset.StandardCharsets;
import java.util.Arrays;

/** The {@code string} library, which is also where a string finds its methods. */
final class StringLibrary {
  private StringLibrary() {}

  static void install(Machine machine) {
    Library strings =
        Library.named("string", machine)
            .function("len", args -> (double) args.string(1).length())
            .function("sub", StringLibrary::substring)
            .function("upper", args -> changeCase(args, 'a'))
            .function("lower", args -> changeCase(args, 'A'))
            .function("reverse", args -> new StringBuilder(args.string(1)).reverse().toString())
            .function("rep", StringLibrary::repeat)
            .function("byte", StringLibrary::bytes)
            .function("char", StringLibrary::chars)
            .function("format", StringFormat::format)
            .function("find", args -> PatternFunctions.find(args, true))
            .function("match", args -> PatternFunctions.find(args, false))
            .function("gmatch", PatternFunctions::iterate)
            .function("gfind", PatternFunctions::iterate)
            .function("gsub", PatternFunctions::substitute)
            .function("dump", StringLibrary::dump);
    Library metatable = new Library(new LuaTable(machine.meter()));
    machine
        .operators()
        .setStringMetatable(metatable.value("__index", strings.table()).table().seal());
  }

  /** A position from one, where a negative one counts from the end. */
  static long position(long index, String text) {
    return index < 0 ? Math.max(index + text.length() + 1, 0) : index;
  }

  private static String slice(String text, long first, long last) {
    long from = Math.max(position(first, text), 1);
    long to = Math.min(position(last, text), text.length());
    return from > to ? "" : text.substring((int) from - 1, (int) to);
  }

  private static Object substring(Args args) {
    return slice(args.string(1), args.longInteger(2), args.longInteger(3, -1));
  }

  private static Object changeCase(Args args, char firstLetter) {
    byte[] bytes = args.string(1).getBytes(StandardCharsets.ISO_8859_1);
    for (int i = 0; i < bytes.length; i++) {
      if (bytes[i] >= firstLetter && bytes[i] < firstLetter + 26) {
        bytes[i] = (byte) (bytes[i] ^ 0x20);
      }
    }
    return new String(bytes, StandardCharsets.ISO_8859_1);
  }

  private static Object repeat(Args args) {
    String text = args.string(1);
    int count = Math.max(args.integer(2), 0);
    args.meter().allocate((long) text.length() * count);
    return text.repeat(count);
  }

  private static Object bytes(Args args) {
    String text = args.string(1);
    long first = position(args.longInteger(2, 1), text);
    String part = slice(text, first, args.longInteger(3, first));
    if (part.length() + args.count() > Machine.MAX_RESULTS) {
      throw args.error("stack overflow (string slice too long)");
    }
    Object[] codes = new Object[part.length()];
    Arrays.setAll(codes, i -> (double) part.charAt(i));
    return codes;
  }

  private static Object chars(Args args) {
    Buffer out = args.buffer();
    for (int n = 1; n <= args.count(); n++) {
      int code = args.integer(n);
      args.check(code >= 0 && code <= 255, n, "invalid value");
      out.add(code);
    }
    return out.toString();
  }

  private static Object dump(Args args) {
    args.function(1);
    throw args.error("unable to dump given function");
  }
}
