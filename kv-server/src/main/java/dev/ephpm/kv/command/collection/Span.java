package dev.ephpm.kv.command.collection;

/** A run of indexes within a collection. */
record Span(int start, int count) {
  private static final Span EMPTY = new Span(0, 0);

  /** From {@code start} up to, and without, {@code end}. */
  static Span between(long start, long end) {
    return start < end ? new Span((int) start, (int) (end - start)) : EMPTY;
  }

  /** From one index to another inclusive, where a negative one counts from the end. */
  static Span ofIndexes(long first, long last, int size) {
    long start = first < 0 ? Math.max(0, first + size) : first;
    long stop = last < 0 ? last + size : Math.min(last, size - 1L);
    return between(start, stop + 1);
  }

  /** Up to {@code count} indexes at one end. */
  static Span atEnd(boolean high, long count, int size) {
    return between(0, size).limit(high, 0, count);
  }

  int end() {
    return start + count;
  }

  /** The index at a position, counting from the low end or the high one. */
  int index(int position, boolean fromHigh) {
    return fromHigh ? end() - 1 - position : start + position;
  }

  /** Skips some indexes at one end and keeps the next {@code most}, or all if that is negative. */
  Span limit(boolean fromHigh, long skipped, long most) {
    if (skipped < 0 || skipped >= count) {
      return EMPTY;
    }
    long kept = most < 0 ? count - skipped : Math.min(most, count - skipped);
    long first = fromHigh ? end() - skipped - kept : start + skipped;
    return between(first, first + kept);
  }

  /** The same positions, counted from the other end of the collection. */
  Span mirror(int size) {
    return between(size - end(), size - start);
  }
}
