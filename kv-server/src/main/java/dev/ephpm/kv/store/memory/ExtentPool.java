package dev.ephpm.kv.store.memory;

import dev.ephpm.kv.store.memory.FreeExtents.Extent;
import java.util.BitSet;

/**
 * Hands out ranges of one area, best fit first. Safe for any thread.
 *
 * <p>A freed range is <i>warm</i>: still resident, and the first choice for reuse. Beyond a small
 * allowance, warm ranges go back to the system and become <i>cold</i>. That is how memory freed in
 * one area pays for growth in another, and why the process stays near its limit.
 *
 * <p>Huge pages spare most of the address translation in random access. The kernel would fill a
 * huge page's cold parts again by itself, so they are switched off for it while it has any.
 */
final class ExtentPool {
  static final long HUGE_PAGE = 2 << 20;

  private final Pages pages;
  private final long start;
  private final long warmAllowance;
  private final boolean huge;
  private final FreeExtents warm = new FreeExtents();
  private final FreeExtents cold = new FreeExtents();
  private final BitSet demoted = new BitSet();
  private long taken;

  ExtentPool(Pages pages, long start, long size, long warmAllowance, boolean huge) {
    this.pages = pages;
    this.start = start;
    this.warmAllowance = warmAllowance;
    this.huge = huge;
    cold.add(start, size);
    pages.useHugePages(start, size, huge);
    if (huge) {
      // A nearly empty store should not pay for a whole huge page.
      demote(start, 1);
    }
  }

  synchronized long allocate(long size) {
    long address = warm.take(size);
    if (address == 0) {
      address = takeCold(size);
    }
    taken += size;
    return address;
  }

  synchronized void free(long address, long size) {
    taken -= size;
    warm.add(address, size);
    cool(warmAllowance);
  }

  /** The bytes that are in use or warm. */
  synchronized long residentBytes() {
    return taken + warm.bytes();
  }

  private long takeCold(long size) {
    long address = cold.take(size);
    if (address == 0) {
      cool(0);
      address = cold.take(size);
    }
    if (address == 0) {
      throw new OutOfRoomException("the store's address space is exhausted");
    }
    int page = hugePage(address);
    if (demoted.get(page) && !cold.overlaps(start + page * HUGE_PAGE, HUGE_PAGE)) {
      demoted.clear(page);
      pages.useHugePages(start + page * HUGE_PAGE, HUGE_PAGE, true);
    }
    return address;
  }

  private void cool(long keep) {
    Extent extent;
    while (warm.bytes() > keep && (extent = warm.takeLargest()) != null) {
      Extent around = cold.add(extent.start(), extent.size());
      long mask = Native.pageSize() - 1L;
      long from = Math.max(extent.start() & ~mask, (around.start() + mask) & ~mask);
      long to = Math.min((extent.end() + mask) & ~mask, around.end() & ~mask);
      if (from < to) {
        if (huge) {
          demote(from, to - from);
        }
        pages.discard(from, to - from);
      }
    }
  }

  private void demote(long address, long size) {
    for (int page = hugePage(address); page <= hugePage(address + size - 1); page++) {
      if (!demoted.get(page)) {
        demoted.set(page);
        pages.useHugePages(start + page * HUGE_PAGE, HUGE_PAGE, false);
      }
    }
  }

  private int hugePage(long address) {
    return (int) ((address - start) / HUGE_PAGE);
  }
}
