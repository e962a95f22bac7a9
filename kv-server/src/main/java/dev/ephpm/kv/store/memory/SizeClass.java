package dev.ephpm.kv.store.memory;

import java.util.Arrays;

/**
 * One shard's blocks of one size: a stack of slabs, filled in order, and a list of the holes that
 * freed blocks left. Moving the last block into a hole shortens the stack, so free space always
 * gathers into whole slabs that any other size can use.
 *
 * <pre>
 * a hole:  0 unused | 4 zero | 8 next hole | 16 previous hole
 * </pre>
 */
final class SizeClass {
  static final int SLAB = 64 << 10;

  private static final int MARK = 4;
  private static final int NEXT = 8;
  private static final int PREVIOUS = 16;

  private final ExtentPool pool;
  private final int size;
  private final int perSlab;
  private long[] slabs = new long[4];
  private int slabCount;
  private int usedInLast;
  private long firstHole;
  private int holes;

  SizeClass(ExtentPool pool, int size) {
    this.pool = pool;
    this.size = size;
    this.perSlab = SLAB / size;
    this.usedInLast = perSlab;
  }

  long allocate() {
    if (firstHole != 0) {
      return unlink(firstHole);
    }
    if (usedInLast == perSlab) {
      if (slabCount == slabs.length) {
        slabs = Arrays.copyOf(slabs, 2 * slabCount);
      }
      slabs[slabCount] = pool.allocate(SLAB);
      slabCount++;
      usedInLast = 0;
    }
    return slabs[slabCount - 1] + (long) size * usedInLast++;
  }

  void free(long block) {
    Native.putInt(block + MARK, 0);
    Native.putLong(block + NEXT, firstHole);
    Native.putLong(block + PREVIOUS, 0);
    if (firstHole != 0) {
      Native.putLong(firstHole + PREVIOUS, block);
    }
    firstHole = block;
    holes++;
  }

  /** A few holes are left alone, so that ordinary churn moves nothing. */
  boolean isWasteful() {
    return holes > perSlab / 2;
  }

  /** Takes one step for each hole above the allowance, so the frees before it bound its work. */
  void compact(RecordAllocator.Mover mover) {
    while (isWasteful()) {
      long last = slabs[slabCount - 1] + (long) size * (usedInLast - 1);
      if (Native.getInt(last + MARK) == 0) {
        unlink(last);
      } else {
        long hole = unlink(firstHole);
        Native.copy(last, hole, size);
        mover.moved(last, hole);
      }
      if (--usedInLast == 0) {
        pool.free(slabs[--slabCount], SLAB);
        usedInLast = perSlab;
      }
    }
  }

  private long unlink(long hole) {
    long next = Native.getLong(hole + NEXT);
    long previous = Native.getLong(hole + PREVIOUS);
    if (previous == 0) {
      firstHole = next;
    } else {
      Native.putLong(previous + NEXT, next);
    }
    if (next != 0) {
      Native.putLong(next + PREVIOUS, previous);
    }
    holes--;
    return hole;
  }
}
