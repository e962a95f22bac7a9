package dev.ephpm.kv.store.memory;

/**
 * Zeroed blocks for one shard's index, in powers of two up to a page. Smaller blocks are cut from
 * pages and kept on a list a size, so that a table with few keys costs little.
 */
public final class IndexAllocator {
  private final ExtentPool pool;
  private final long[] free = new long[Integer.numberOfTrailingZeros(Arena.INDEX_PAGE)];

  public IndexAllocator(Arena arena) {
    pool = arena.index;
  }

  public long allocate(int size) {
    long block = size == Arena.INDEX_PAGE ? pool.allocate(size) : allocateSmall(size);
    Native.zero(block, size);
    return block;
  }

  public void free(long block, int size) {
    if (size == Arena.INDEX_PAGE) {
      pool.free(block, size);
    } else {
      int order = Integer.numberOfTrailingZeros(size);
      Native.putLong(block, free[order]);
      free[order] = block;
    }
  }

  private long allocateSmall(int size) {
    int order = Integer.numberOfTrailingZeros(size);
    if (free[order] == 0) {
      long page = pool.allocate(Arena.INDEX_PAGE);
      for (int at = 0; at < Arena.INDEX_PAGE; at += size) {
        free(page + at, size);
      }
    }
    long block = free[order];
    free[order] = Native.getLong(block);
    return block;
  }
}
