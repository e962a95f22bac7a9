package dev.ephpm.kv.command.collection;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import dev.ephpm.kv.collection.SortedSetValue;
import dev.ephpm.kv.command.Call;
import dev.ephpm.kv.command.CommandException;
import dev.ephpm.kv.command.Numbers;
import dev.ephpm.resp.Request;
import java.util.function.ToIntFunction;

/** The two ends of a range in a sorted set. They are read before the key is looked at. */
interface Bounds {
  /** The ranks between the ends. */
  Span in(SortedSetValue set);

  /** What the ends are given as. */
  enum By {
    RANK,
    SCORE,
    LEX
  }

  /** Reads two arguments, of which the first is the high end if {@code reverse} is set. */
  static Bounds parse(Call call, int first, By by, boolean reverse) {
    if (by == By.RANK) {
      long start = call.integer(first);
      long stop = call.integer(first + 1);
      return set -> {
        Span span = Span.ofIndexes(start, stop, set.size());
        return reverse ? span.mirror(set.size()) : span;
      };
    }
    Request request = call.request();
    int min = reverse ? first + 1 : first;
    int max = reverse ? first : first + 1;
    var start = by == By.SCORE ? score(request, min, false) : lex(request, min, false);
    var end = by == By.SCORE ? score(request, max, true) : lex(request, max, true);
    return set -> Span.between(start.applyAsInt(set), end.applyAsInt(set));
  }

  private static int firstByte(Request request, int index) {
    return request.length(index) == 0 ? 0 : request.buffer()[request.offset(index)];
  }

  /** The rank at which a bound such as {@code (1.5} cuts the set. */
  private static ToIntFunction<SortedSetValue> score(Request request, int index, boolean high) {
    boolean exclusive = firstByte(request, index) == '(';
    int skipped = exclusive ? 1 : 0;
    double score =
        number(request.buffer(), request.offset(index) + skipped, request.length(index) - skipped);
    if (Double.isNaN(score)) {
      throw new CommandException("ERR min or max is not a float");
    }
    return set -> set.countBelow(score, high != exclusive);
  }

  /** Redis is lax here: a bound may start with spaces, ends at a NUL, and if empty is zero. */
  private static double number(byte[] bytes, int offset, int length) {
    double strict = Numbers.parseDouble(bytes, offset, length);
    if (!Double.isNaN(strict)) {
      return strict;
    }
    String text = CommandException.excerpt(new String(bytes, offset, length, ISO_8859_1), length);
    byte[] stripped = text.stripLeading().getBytes(ISO_8859_1);
    return text.isEmpty() ? 0 : Numbers.parseDouble(stripped, 0, stripped.length);
  }

  /** The rank at which a bound such as {@code [abc} or {@code +} cuts the set. */
  private static ToIntFunction<SortedSetValue> lex(Request request, int index, boolean high) {
    int kind = firstByte(request, index);
    int length = request.length(index) - 1;
    if (kind == '[' || kind == '(') {
      boolean orEqual = high == (kind == '[');
      return set -> set.countBelow(request.buffer(), request.offset(index) + 1, length, orEqual);
    }
    if ((kind == '+' || kind == '-') && length == 0) {
      return set -> kind == '+' ? set.size() : 0;
    }
    throw new CommandException("ERR min or max not valid string range item");
  }
}
