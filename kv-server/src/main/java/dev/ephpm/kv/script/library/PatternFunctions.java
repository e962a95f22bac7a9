package dev.ephpm.kv.script.library;

import static dev.ephpm.kv.script.library.PatternMatcher.NO_MATCH;

import dev.ephpm.kv.script.lua.Args;
import dev.ephpm.kv.script.lua.Buffer;
import dev.ephpm.kv.script.lua.Builtin;
import dev.ephpm.kv.script.lua.LuaTable;
import dev.ephpm.kv.script.lua.Machine;
import dev.ephpm.kv.script.lua.Meter;
import dev.ephpm.kv.script.lua.Values;
import org.jspecify.annotations.Nullable;

/** {@code string.find}, {@code match}, {@code gmatch} and {@code gsub}. */
final class PatternFunctions {
  private static final String SPECIALS = "^$*+?.([%-";

  /** The most comparisons that one search may need without a checkpoint. */
  private static final long UNMETERED_SEARCH = 1 << 20;

  private PatternFunctions() {}

  /** {@code find} if {@code positions} is set, and otherwise {@code match}. */
  static @Nullable Object find(Args args, boolean positions) {
    String subject = args.string(1);
    String pattern = args.string(2);
    long wanted = StringLibrary.position(args.longInteger(3, 1), subject) - 1;
    int from = (int) Math.max(0, Math.min(wanted, subject.length()));
    if (positions && (Values.isTrue(args.get(4)) || isLiteral(pattern))) {
      int start = search(args.meter(), subject, pattern, from);
      return start < 0 ? null : Builtin.results(start + 1.0, (double) start + pattern.length());
    }
    PatternMatcher matcher = new PatternMatcher(args, subject, pattern);
    boolean anchored = pattern.startsWith("^");
    for (int start = from; start <= (anchored ? from : subject.length()); start++) {
      int end = matcher.matchAt(start, anchored ? 1 : 0);
      if (end == NO_MATCH) {
        continue;
      } else if (!positions) {
        return matcher.captures(start, end);
      }
      Object[] captures = matcher.hasCaptures() ? matcher.captures(start, end) : new Object[0];
      Object[] results = new Object[2 + captures.length];
      results[0] = start + 1.0;
      results[1] = (double) end;
      System.arraycopy(captures, 0, results, 2, captures.length);
      return results;
    }
    return null;
  }

  private static boolean isLiteral(String pattern) {
    for (int i = 0; Values.peek(pattern, i) != '\0'; i++) {
      if (SPECIALS.indexOf(pattern.charAt(i)) >= 0) {
        return false;
      }
    }
    return true;
  }

  private static int search(Meter meter, String subject, String text, int from) {
    meter.scan(text.length());
    if ((long) (subject.length() - from) * text.length() <= UNMETERED_SEARCH) {
      int start = subject.indexOf(text, from);
      meter.scan((long) ((start < 0 ? subject.length() : start) - from) * text.length());
      return start;
    }
    for (int start = from; start <= subject.length() - text.length(); start++) {
      meter.tick(1);
      if (subject.charAt(start) == text.charAt(0)) {
        meter.scan(text.length());
        if (subject.startsWith(text, start)) {
          return start;
        }
      }
    }
    return -1;
  }

  static Object iterate(Args args) {
    String subject = args.string(1);
    String pattern = args.string(2);
    LuaTable kept = new LuaTable(args.meter(), 2);
    kept.set(1, subject);
    kept.set(2, pattern);
    return new Builtin(new Matches(subject, pattern), kept);
  }

  /** The iterator that {@code gmatch} returns. */
  private static final class Matches implements Builtin.Body {
    private final String subject;
    private final String pattern;
    private int next;

    Matches(String subject, String pattern) {
      this.subject = subject;
      this.pattern = pattern;
    }

    @Override
    public Object call(Args args) {
      PatternMatcher matcher = new PatternMatcher(args, subject, pattern);
      for (int start = next; start <= subject.length(); start++) {
        int end = matcher.matchAt(start, 0);
        if (end != NO_MATCH) {
          next = Math.max(end, start + 1);
          return matcher.captures(start, end);
        }
      }
      return Builtin.NOTHING;
    }
  }

  static Object substitute(Args args) {
    String subject = args.string(1);
    String pattern = args.string(2);
    int limit = args.integer(4, subject.length() + 1);
    Object replacement = args.get(3);
    String template = Values.toText(replacement);
    boolean valid =
        template != null || replacement instanceof LuaTable || Values.isFunction(replacement);
    args.check(valid, 3, "string/function/table expected");
    PatternMatcher matcher = new PatternMatcher(args, subject, pattern);
    boolean anchored = pattern.startsWith("^");
    Buffer out = args.buffer();
    int copied = 0;
    int count = 0;
    for (int start = 0; count < limit && start <= (anchored ? 0 : subject.length()); ) {
      int end = matcher.matchAt(start, anchored ? 1 : 0);
      if (end != NO_MATCH) {
        count++;
        out.add(subject, copied, start);
        if (template != null) {
          args.meter().tick(1 + template.length());
          expand(template, subject, matcher, start, end, out);
        } else {
          String computed = compute(args, matcher, start, end);
          out.add(computed == null ? subject.substring(start, end) : computed);
        }
        copied = end;
      }
      start = Math.max(end, start + 1);
    }
    return Builtin.results(out.add(subject, copied, subject.length()).toString(), (double) count);
  }

  private static void expand(
      String template, String subject, PatternMatcher matcher, int start, int end, Buffer out) {
    for (int i = 0; i < template.length(); i++) {
      boolean escaped = template.charAt(i) == '%';
      char c = Values.peek(template, escaped ? ++i : i);
      if (!escaped || !Values.isDigit(c)) {
        out.add(c);
      } else if (c == '0') {
        out.add(subject, start, end);
      } else {
        out.add(String.valueOf(Values.toText(matcher.capture(c - '1', start, end))));
      }
    }
  }

  /** What a table or function puts in the place of a match; null keeps the match. */
  private static @Nullable String compute(Args args, PatternMatcher matcher, int start, int end) {
    Machine machine = args.machine();
    Object value =
        args.get(3) instanceof LuaTable table
            ? machine.operators().index(table, matcher.capture(0, start, end))
            : machine.call(args.get(3), matcher.captures(start, end));
    String text = Values.toText(value);
    if (text == null && Values.isTrue(value)) {
      throw args.error("invalid replacement value (a " + Values.typeName(value) + ")");
    }
    return text;
  }
}
