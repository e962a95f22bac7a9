package dev.ephpm.kv.script.library;

import dev.ephpm.kv.script.lua.Args;
import dev.ephpm.kv.script.lua.Buffer;
import dev.ephpm.kv.script.lua.NumberFormat;
import dev.ephpm.kv.script.lua.Numbers;
import dev.ephpm.kv.script.lua.Values;
import java.util.Locale;

/** {@code string.format}: C's {@code printf}, over Lua's values. */
final class StringFormat {
  private static final String FLAGS = "-+ #0";

  /** Lua copies a string this long as it is, NULs included, unless it has a precision. */
  private static final int VERBATIM_LENGTH = 100;

  private final Args args;
  private final String format;
  private final Buffer out;
  private int at;
  private String flags = "";
  private int width;
  private int precision;

  private StringFormat(Args args) {
    this.args = args;
    this.format = args.string(1);
    this.out = args.buffer();
  }

  static Object format(Args args) {
    return new StringFormat(args).run();
  }

  private String run() {
    int n = 1;
    while (at < format.length()) {
      char c = format.charAt(at++);
      if (c != '%') {
        out.add(c);
      } else if (peek() == '%') {
        out.add(format.charAt(at++));
      } else {
        args.check(++n <= args.count(), n, "no value");
        args.meter().tick(20);
        readModifiers();
        convert(Values.peek(format, at++), n);
      }
    }
    return out.toString();
  }

  private void readModifiers() {
    int start = at;
    while (FLAGS.indexOf(peek()) >= 0) {
      if (at++ - start == FLAGS.length()) {
        throw args.error("invalid format (repeated flags)");
      }
    }
    flags = format.substring(start, at);
    width = readTwoDigits();
    precision = -1;
    if (peek() == '.') {
      at++;
      precision = readTwoDigits();
    }
    if (Values.isDigit(peek())) {
      throw args.error("invalid format (width or precision too long)");
    }
  }

  private int readTwoDigits() {
    int value = 0;
    for (int i = 0; i < 2 && Values.isDigit(peek()); i++) {
      value = value * 10 + format.charAt(at++) - '0';
    }
    return value;
  }

  private void convert(char conversion, int n) {
    switch (conversion) {
      case 'c' -> character(args.integer(n) & 0xFF);
      case 'd', 'i' -> signed(args.longInteger(n));
      case 'o', 'u', 'x', 'X' -> unsigned(conversion, Numbers.toUnsignedLong(args.number(n)));
      case 'e', 'E', 'f', 'g', 'G' -> real(conversion, args.number(n));
      case 'q' -> quoted(args.string(n));
      case 's' -> text(args.string(n));
      default ->
          throw args.error(
              "invalid option '%" + (conversion == 0 ? "" : conversion) + "' to 'format'");
    }
  }

  private void character(int code) {
    if (code != 0) {
      pad("", String.valueOf((char) code), false);
    } else if (!has('-')) {
      out.repeat(' ', width - 1);
    }
  }

  private void signed(long value) {
    String digits = Long.toUnsignedString(value < 0 ? -value : value);
    pad(sign(value < 0), withPrecision(digits), precision < 0);
  }

  private void unsigned(char conversion, long value) {
    int radix = conversion == 'o' ? 8 : conversion == 'u' ? 10 : 16;
    String digits = withPrecision(Long.toUnsignedString(value, radix));
    if (has('#') && radix == 8 && !digits.startsWith("0")) {
      digits = "0" + digits;
    }
    String prefix = has('#') && radix == 16 && value != 0 ? "0" + conversion : "";
    pad(prefix, inCaseOf(conversion, digits), precision < 0);
  }

  private String withPrecision(String digits) {
    if (precision == 0 && digits.equals("0")) {
      return "";
    }
    return "0".repeat(Math.max(precision - digits.length(), 0)) + digits;
  }

  private void real(char conversion, double value) {
    char style = Character.toLowerCase(conversion);
    String digits = NumberFormat.magnitude(value, style, precision < 0 ? 6 : precision, has('#'));
    pad(sign(NumberFormat.isNegative(value)), inCaseOf(conversion, digits), Double.isFinite(value));
  }

  private void text(String value) {
    if (precision < 0 && value.length() >= VERBATIM_LENGTH) {
      out.add(value);
    } else {
      int length = precision < 0 ? value.length() : Math.min(precision, value.length());
      pad("", Values.beforeNul(value.substring(0, length)), false);
    }
  }

  private void quoted(String value) {
    out.add('"');
    for (int i = 0; i < value.length(); i++) {
      char c = value.charAt(i);
      switch (c) {
        case '"', '\\', '\n' -> out.add('\\').add(c);
        case '\r' -> out.add("\\r");
        case '\0' -> out.add("\\000");
        default -> out.add(c);
      }
    }
    out.add('"');
  }

  private void pad(String prefix, String body, boolean zerosAllowed) {
    int missing = width - prefix.length() - body.length();
    if (has('-')) {
      out.add(prefix).add(body).repeat(' ', missing);
    } else if (has('0') && zerosAllowed) {
      out.add(prefix).repeat('0', missing).add(body);
    } else {
      out.repeat(' ', missing).add(prefix).add(body);
    }
  }

  private String sign(boolean negative) {
    return negative ? "-" : has('+') ? "+" : has(' ') ? " " : "";
  }

  private static String inCaseOf(char conversion, String digits) {
    return Character.isUpperCase(conversion) ? digits.toUpperCase(Locale.ROOT) : digits;
  }

  private boolean has(char flag) {
    return flags.indexOf(flag) >= 0;
  }

  private char peek() {
    return Values.peek(format, at);
  }
}
