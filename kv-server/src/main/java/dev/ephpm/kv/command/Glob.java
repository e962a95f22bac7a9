package dev.ephpm.kv.command;

/**
 * Redis's patterns: {@code *}, {@code ?}, {@code [a-z]}, {@code [^a]} and {@code \}. On a mismatch
 * only the latest star is retried, so a match takes at most the product of the two lengths.
 */
public final class Glob {
  private static final int NO_MATCH = -1;

  private final byte[] pattern;

  public Glob(byte[] pattern) {
    this.pattern = pattern;
  }

  public boolean matches(byte[] text) {
    return matches(text, 0, text.length);
  }

  /** Like {@link #matches(byte[])}, but for channels not even a lone star matches an empty name. */
  public boolean matchesChannel(byte[] name) {
    return name.length == 0 ? pattern.length == 0 : matches(name);
  }

  public boolean matches(byte[] text, int offset, int length) {
    if (length == 0) {
      // Redis lets no star match nothing at all, except where the star is the whole pattern.
      return pattern.length == 0 || (pattern.length == 1 && pattern[0] == '*');
    }
    int at = 0;
    int afterStar = NO_MATCH;
    int starEnd = 0;
    for (int i = offset; i < offset + length; ) {
      if (at < pattern.length && pattern[at] == '*') {
        afterStar = ++at;
        starEnd = i;
        if (at == pattern.length) {
          return true;
        }
        continue;
      }
      at = at < pattern.length ? consume(at, text[i]) : NO_MATCH;
      if (at != NO_MATCH) {
        i++;
      } else if (afterStar != NO_MATCH) {
        at = afterStar;
        i = ++starEnd;
      } else {
        return false;
      }
    }
    while (at < pattern.length && pattern[at] == '*') {
      at++;
    }
    return at == pattern.length;
  }

  /** Returns the place after the element at {@code at}, if that matches the byte. */
  private int consume(int at, byte c) {
    if (pattern[at] == '[') {
      return consumeClass(at + 1, c);
    }
    if (pattern[at] == '\\' && at + 1 < pattern.length) {
      return pattern[at + 1] == c ? at + 2 : NO_MATCH;
    }
    return pattern[at] == '?' || pattern[at] == c ? at + 1 : NO_MATCH;
  }

  private int consumeClass(int start, byte c) {
    boolean negated = start < pattern.length && pattern[start] == '^';
    boolean found = false;
    int at = negated ? start + 1 : start;
    while (at < pattern.length && pattern[at] != ']') {
      if (pattern[at] == '\\' && at + 1 < pattern.length) {
        found |= pattern[at + 1] == c;
        at += 2;
      } else if (at + 2 < pattern.length && pattern[at + 1] == '-') {
        found |=
            c >= Math.min(pattern[at], pattern[at + 2])
                && c <= Math.max(pattern[at], pattern[at + 2]);
        at += 3;
      } else {
        found |= pattern[at++] == c;
      }
    }
    return found != negated ? Math.min(at + 1, pattern.length) : NO_MATCH;
  }
}
