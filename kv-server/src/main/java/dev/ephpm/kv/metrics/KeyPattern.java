package dev.ephpm.kv.metrics;

import dev.ephpm.kv.command.Command;
import dev.ephpm.kv.command.Flags;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.atomic.AtomicLongArray;

/** What commands have done to the keys of one pattern. Any thread may record and read. */
public final class KeyPattern {
  /** What a command does to its key. */
  public enum Kind {
    READ(0),
    WRITE(2),
    SCRIPT(4);

    private final int firstCell;

    Kind(int firstCell) {
      this.firstCell = firstCell;
    }

    static Kind of(Command command) {
      if (command.is(Flags.SCRIPT)) {
        return SCRIPT;
      }
      return command.is(Flags.WRITE) ? WRITE : READ;
    }
  }

  private static final int HITS = 6;
  private static final int MISSES = 7;
  private static final int SLOW = 8;

  final PatternText text;

  /** How often it has been seen lately. */
  final AtomicLong heat = new AtomicLong();

  private final Histogram durations = Histogram.forCommands();
  private final AtomicLongArray cells = new AtomicLongArray(SLOW + 1);

  KeyPattern(PatternText text) {
    this.text = text;
  }

  public String name() {
    return text.toString();
  }

  public Histogram durations() {
    return durations;
  }

  public long operations(Kind kind, boolean failed) {
    return cells.get(cell(kind, failed));
  }

  public long hits() {
    return cells.get(HITS);
  }

  public long misses() {
    return cells.get(MISSES);
  }

  public long slowCommands() {
    return cells.get(SLOW);
  }

  void record(Kind kind, boolean failed, long nanos, int weight, boolean slow) {
    cells.addAndGet(cell(kind, failed), weight);
    durations.record(nanos, weight);
    if (slow) {
      cells.incrementAndGet(SLOW);
    }
  }

  void recordLookups(long hits, long misses) {
    if (hits > 0) {
      cells.addAndGet(HITS, hits);
    }
    if (misses > 0) {
      cells.addAndGet(MISSES, misses);
    }
  }

  private static int cell(Kind kind, boolean failed) {
    return kind.firstCell + (failed ? 1 : 0);
  }
}
