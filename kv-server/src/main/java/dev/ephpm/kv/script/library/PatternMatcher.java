package dev.ephpm.kv.script.library;

import dev.ephpm.kv.script.lua.Args;
import dev.ephpm.kv.script.lua.Meter;
import dev.ephpm.kv.script.lua.Values;
import java.util.Arrays;

/**
 * Matches a Lua pattern by backtracking. Some patterns take exponential time, so every step is
 * charged to the meter. A fault in a pattern is reported when a match reaches it, as in Lua.
 */
final class PatternMatcher {
  static final int NO_MATCH = -1;

  private static final int MAX_CAPTURES = 32;
  private static final int MAX_DEPTH = 1000;
  private static final int OPEN = -1;
  private static final int POSITION = -2;

  private final Args args;
  private final Meter meter;
  private final String subject;
  private final String pattern;

  /** For each capture its start, then its end or one of the two marks. */
  private int[] spans = new int[4];

  private int captures;

  PatternMatcher(Args args, String subject, String pattern) {
    this.args = args;
    this.meter = args.meter();
    this.subject = subject;
    this.pattern = Values.beforeNul(pattern);
    meter.scan(pattern.length());
  }

  /** Matches the pattern from one of its indexes at an index of the subject; returns the end. */
  int matchAt(int start, int item) {
    captures = 0;
    return match(start, item, 0);
  }

  /** The captures of the last match, or the match itself if the pattern has none. */
  Object[] captures(int start, int end) {
    Object[] values = new Object[Math.max(captures, 1)];
    Arrays.setAll(values, i -> capture(i, start, end));
    return values;
  }

  boolean hasCaptures() {
    return captures > 0;
  }

  Object capture(int index, int start, int end) {
    if (index >= captures) {
      if (index > 0) {
        throw args.error("invalid capture index");
      }
      return subject.substring(start, end);
    }
    int from = spans[2 * index];
    int to = spans[2 * index + 1];
    if (to == OPEN) {
      throw args.error("unfinished capture");
    } else if (to == POSITION) {
      return from + 1.0;
    }
    // Nested captures may each be as long as the subject, and all exist at once.
    meter.allocate((to - from) * (index + 1L));
    return subject.substring(from, to);
  }

  private int match(int start, int firstItem, int depth) {
    if (depth > MAX_DEPTH) {
      throw args.error("pattern too complex");
    }
    int at = start;
    int item = firstItem;
    while (at != NO_MATCH && item < pattern.length()) {
      meter.tick(1);
      char c = pattern.charAt(item);
      char following = Values.peek(pattern, item + 1);
      if (c == '(') {
        return following == ')'
            ? open(at, item + 2, POSITION, depth)
            : open(at, item + 1, OPEN, depth);
      } else if (c == ')') {
        return close(at, item + 1, depth);
      } else if (c == '$' && following == '\0') {
        return at == subject.length() ? at : NO_MATCH;
      } else if (c == '%' && following == 'b') {
        at = balanced(at, item + 2);
        item += 4;
      } else if (c == '%' && following == 'f') {
        at = frontier(at, item + 2);
        item = endOfClass(item + 2);
      } else if (c == '%' && Values.isDigit(following)) {
        at = repeatOfCapture(at, following - '1');
        item += 2;
      } else {
        int end = endOfClass(item);
        char quantifier = Values.peek(pattern, end);
        if (quantifier == '-') {
          return shortest(at, item, end, depth);
        } else if (quantifier == '*' || quantifier == '+' || quantifier == '?') {
          return longest(at, item, end, quantifier, depth);
        }
        at = accepts(at, item, end) ? at + 1 : NO_MATCH;
        item = end;
      }
    }
    return at;
  }

  private int longest(int start, int item, int end, char quantifier, int depth) {
    int limit = quantifier == '?' ? start + 1 : subject.length();
    int at = start;
    while (at < limit && accepts(at, item, end)) {
      at++;
    }
    for (int least = quantifier == '+' ? start + 1 : start; at >= least; at--) {
      int matched = match(at, end + 1, depth + 1);
      if (matched != NO_MATCH) {
        return matched;
      }
    }
    return NO_MATCH;
  }

  private int shortest(int start, int item, int end, int depth) {
    for (int at = start; ; at++) {
      int matched = match(at, end + 1, depth + 1);
      if (matched != NO_MATCH || !accepts(at, item, end)) {
        return matched;
      }
    }
  }

  private int open(int at, int item, int mark, int depth) {
    if (captures == MAX_CAPTURES) {
      throw args.error("too many captures");
    } else if (2 * captures == spans.length) {
      spans = Arrays.copyOf(spans, 2 * MAX_CAPTURES);
    }
    spans[2 * captures] = at;
    spans[2 * captures++ + 1] = mark;
    int matched = match(at, item, depth + 1);
    captures -= matched == NO_MATCH ? 1 : 0;
    return matched;
  }

  private int close(int at, int item, int depth) {
    int slot = 2 * captures - 1;
    while (slot > 0 && spans[slot] != OPEN) {
      slot -= 2;
    }
    if (slot < 0) {
      throw args.error("invalid pattern capture");
    }
    spans[slot] = at;
    int matched = match(at, item, depth + 1);
    if (matched == NO_MATCH) {
      spans[slot] = OPEN;
    }
    return matched;
  }

  private int balanced(int start, int delimiters) {
    if (delimiters + 1 >= pattern.length()) {
      throw args.error("unbalanced pattern");
    }
    char opening = pattern.charAt(delimiters);
    if (Values.peek(subject, start) != opening) {
      return NO_MATCH;
    }
    int level = 1;
    for (int at = start + 1; at < subject.length(); at++) {
      meter.tick(1);
      char c = subject.charAt(at);
      level += c == pattern.charAt(delimiters + 1) ? -1 : c == opening ? 1 : 0;
      if (level == 0) {
        return at + 1;
      }
    }
    return NO_MATCH;
  }

  private int frontier(int at, int set) {
    if (Values.peek(pattern, set) != '[') {
      throw args.error("missing '[' after '%f' in pattern");
    }
    int end = endOfClass(set);
    char before = at == 0 ? '\0' : subject.charAt(at - 1);
    return !inSet(before, set, end) && inSet(Values.peek(subject, at), set, end) ? at : NO_MATCH;
  }

  private int repeatOfCapture(int at, int index) {
    if (index < 0 || index >= captures || spans[2 * index + 1] == OPEN) {
      throw args.error("invalid capture index");
    }
    int length = spans[2 * index + 1] - spans[2 * index];
    if (length < 0) {
      return NO_MATCH;
    }
    meter.scan(length);
    return subject.regionMatches(at, subject, spans[2 * index], length) ? at + length : NO_MATCH;
  }

  /** The index after the single-character class that starts at an index. */
  private int endOfClass(int item) {
    char c = pattern.charAt(item);
    if (c == '%' && item + 1 == pattern.length()) {
      throw args.error("malformed pattern (ends with '%')");
    } else if (c != '[') {
      return item + (c == '%' ? 2 : 1);
    }
    int first = item + (Values.peek(pattern, item + 1) == '^' ? 2 : 1);
    for (int at = first; at < pattern.length(); at += pattern.charAt(at) == '%' ? 2 : 1) {
      if (pattern.charAt(at) == ']' && at > first) {
        meter.scan(at - first);
        return at + 1;
      }
    }
    throw args.error("malformed pattern (missing ']')");
  }

  private boolean accepts(int at, int item, int end) {
    if (at >= subject.length()) {
      return false;
    }
    meter.tick(1 + ((end - item) >> 3));
    char c = subject.charAt(at);
    return switch (pattern.charAt(item)) {
      case '.' -> true;
      case '%' -> inClass(c, pattern.charAt(item + 1));
      case '[' -> inSet(c, item, end);
      default -> c == pattern.charAt(item);
    };
  }

  private boolean inSet(char c, int set, int end) {
    boolean negated = pattern.charAt(set + 1) == '^';
    int closing = end - 1;
    for (int at = set + (negated ? 2 : 1); at < closing; at++) {
      char member = pattern.charAt(at);
      boolean found;
      if (member == '%') {
        found = inClass(c, pattern.charAt(++at));
      } else if (at + 2 < closing && pattern.charAt(at + 1) == '-') {
        at += 2;
        found = member <= c && c <= pattern.charAt(at);
      } else {
        found = member == c;
      }
      if (found) {
        return !negated;
      }
    }
    return negated;
  }

  private static boolean inClass(char c, char name) {
    if (!Values.isLetter(name)) {
      return c == name;
    }
    boolean alphanumeric = Values.isLetter(c) || Values.isDigit(c);
    boolean wanted = name >= 'a';
    return switch (name | 0x20) {
      case 'a' -> wanted == Values.isLetter(c);
      case 'c' -> wanted == (c < ' ' || c == 127);
      case 'd' -> wanted == Values.isDigit(c);
      case 'l' -> wanted == (c >= 'a' && c <= 'z');
      case 'p' -> wanted == (c > ' ' && c < 127 && !alphanumeric);
      case 's' -> wanted == Values.isSpace(c);
      case 'u' -> wanted == (c >= 'A' && c <= 'Z');
      case 'w' -> wanted == alphanumeric;
      case 'x' -> wanted == (Character.digit(c, 16) >= 0);
      case 'z' -> wanted == (c == 0);
      default -> c == name;
    };
  }
}
