package dev.ephpm.kv.command.string;

/** A run of bytes or bits in a string. */
record Span(long start, long length) {
  static final Span EMPTY = new Span(0, 0);

  /** From inclusive indexes, of which negative ones count from the end, cut to what there is. */
  static Span of(long first, long last, long size) {
    long from = first < 0 ? Math.max(0, size + first) : first;
    long to = Math.min(size - 1, last < 0 ? Math.max(0, size + last) : last);
    return from > to ? EMPTY : new Span(from, to - from + 1);
  }

  long end() {
    return start + length;
  }
}
