package dev.ephpm.kv.store.memory;

import java.util.Map;
import java.util.TreeMap;
import java.util.TreeSet;
import org.jspecify.annotations.Nullable;

/** A set of free address ranges, in which neighbours merge. */
final class FreeExtents {
  record Extent(long start, long size) implements Comparable<Extent> {
    long end() {
      return start + size;
    }

    @Override
    public int compareTo(Extent other) {
      return size != other.size ? Long.compare(size, other.size) : Long.compare(start, other.start);
    }
  }

  private final TreeMap<Long, Extent> byStart = new TreeMap<>();
  private final TreeSet<Extent> bySize = new TreeSet<>();
  private long bytes;

  long bytes() {
    return bytes;
  }

  /** Adds a range, and returns the extent that it became part of. */
  Extent add(long start, long size) {
    long from = start;
    long to = start + size;
    Map.Entry<Long, Extent> before = byStart.lowerEntry(start);
    if (before != null && before.getValue().end() == start) {
      from = remove(before.getValue()).start();
    }
    Extent after = byStart.get(to);
    if (after != null) {
      to = remove(after).end();
    }
    return insert(new Extent(from, to - from));
  }

  /** Cuts a range from the smallest extent that has room, and returns its start, or 0. */
  long take(long size) {
    Extent fit = bySize.ceiling(new Extent(0, size));
    if (fit == null) {
      return 0;
    }
    remove(fit);
    if (fit.size() > size) {
      insert(new Extent(fit.start() + size, fit.size() - size));
    }
    return fit.start();
  }

  @Nullable Extent takeLargest() {
    return bySize.isEmpty() ? null : remove(bySize.last());
  }

  boolean overlaps(long start, long size) {
    Map.Entry<Long, Extent> last = byStart.lowerEntry(start + size);
    return last != null && last.getValue().end() > start;
  }

  private Extent insert(Extent extent) {
    byStart.put(extent.start(), extent);
    bySize.add(extent);
    bytes += extent.size();
    return extent;
  }

  private Extent remove(Extent extent) {
    byStart.remove(extent.start());
    bySize.remove(extent);
    bytes -= extent.size();
    return extent;
  }
}
