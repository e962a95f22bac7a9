package dev.ephpm.kv.command;

import dev.ephpm.resp.Request;

/**
 * Which of a command's arguments are keys: a range, a list that follows its own count, or both.
 *
 * @param first the first key of the range, or 0 if there is none
 * @param last its last key; -1 is the last argument, -2 the one before
 * @param countAt the argument that says how many keys follow it, or 0 if there is none
 */
public record Keys(int first, int last, int step, int countAt) {
  public static final Keys NONE = new Keys(0, 0, 0, 0);
  public static final Keys ONE = range(1, 1, 1);
  public static final Keys TWO = range(1, 2, 1);
  public static final Keys ALL = range(1, -1, 1);

  public static Keys range(int first, int last, int step) {
    return new Keys(first, last, step, 0);
  }

  /** As in {@code EVAL script 2 a b}, where the count is argument 2. */
  public static Keys counted(int countAt) {
    return new Keys(0, 0, 0, countAt);
  }

  /** As in {@code ZUNIONSTORE target 2 a b}. */
  public static Keys oneAndCounted() {
    return new Keys(1, 1, 1, 2);
  }

  /** How many keys a request has. A count that is not valid, which its handler refuses, is 0. */
  public int count(Request request) {
    return inRange(request) + (countAt == 0 ? 0 : stated(request));
  }

  /** The argument that is key number {@code n}, from 0. */
  public int position(Request request, int n) {
    int inRange = inRange(request);
    return n < inRange ? first + n * step : countAt + 1 + n - inRange;
  }

  private int inRange(Request request) {
    int end = last < 0 ? request.count() + last : Math.min(last, request.count() - 1);
    if (first == 0 || end < first) {
      return 0;
    }
    return step == 1 ? end - first + 1 : (end - first) / step + 1;
  }

  private int stated(Request request) {
    if (countAt >= request.count()) {
      return 0;
    }
    long stated =
        Numbers.parseLong(request.buffer(), request.offset(countAt), request.length(countAt), 0);
    return stated > 0 && stated < request.count() - countAt ? (int) stated : 0;
  }
}
