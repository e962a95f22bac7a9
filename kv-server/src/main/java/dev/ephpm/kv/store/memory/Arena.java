package dev.ephpm.kv.store.memory;

import java.util.Set;
import org.slf4j.LoggerFactory;

/**
 * All of a store's memory: one range of addresses, in three areas.
 *
 * <pre>
 * | index pages | slabs of small records | large records |
 * </pre>
 *
 * <p>Each area alone could hold the whole limit, as addresses are free. None is unmapped before
 * {@link #close}, so any address inside the arena can be read without a lock, which prefetching
 * relies on.
 */
public final class Arena implements AutoCloseable {
  /** The size of a full index segment. */
  public static final int INDEX_PAGE = 8 << 10;

  /** The index keeps 40 bits of a record's offset, in units of 8 bytes. */
  private static final long MAX_BYTES = 1L << 43;

  private static final int UNITS = 6;
  private static final long SPARE = 32 << 20;

  final ExtentPool index;
  final ExtentPool slabs;
  final ExtentPool large;

  private final Pages pages;
  private final long mapping;
  private final long base;
  private final long size;
  private final long capacity;

  /**
   * Reserves addresses for {@code limit} bytes, and where the system allows for more, so that the
   * limit can be raised later.
   */
  public Arena(long limit) {
    pages = systemPages();
    long wanted = Math.max(2 * limit, 1L << 30);
    long address = reserve(wanted);
    if (address == 0) {
      wanted = limit;
      address = reserve(wanted);
    }
    if (address == 0) {
      throw new OutOfRoomException("the system refuses the address space for this memory limit");
    }
    capacity = wanted;
    mapping = address;
    base = alignUp(address);
    long unit = unit(capacity);
    size = UNITS * unit;
    long warm = Math.min(16 << 20, Math.max(1 << 20, limit / 64));
    index = new ExtentPool(pages, base, unit, warm / 2, true);
    slabs = new ExtentPool(pages, base + unit, 2 * unit, warm, true);
    large = new ExtentPool(pages, base + 3 * unit, 3 * unit, 2 * warm, false);
  }

  /** The highest memory limit that this arena can serve. */
  public long capacity() {
    return capacity;
  }

  public long base() {
    return base;
  }

  /** Whether this many bytes can be read at the address, whatever they hold. */
  public boolean contains(long address, int bytes) {
    return address >= base && address <= base + size - bytes;
  }

  /** The memory that the arena takes from the system, free space included. */
  public long residentBytes() {
    return index.residentBytes() + slabs.residentBytes() + large.residentBytes();
  }

  @Override
  public void close() {
    pages.release(mapping, size + ExtentPool.HUGE_PAGE);
  }

  private long reserve(long bytes) {
    long total = UNITS * unit(bytes);
    return total > MAX_BYTES ? 0 : pages.reserve(total + ExtentPool.HUGE_PAGE);
  }

  private static long unit(long bytes) {
    return alignUp(bytes + SPARE);
  }

  private static long alignUp(long value) {
    return (value + ExtentPool.HUGE_PAGE - 1) & -ExtentPool.HUGE_PAGE;
  }

  private static Pages systemPages() {
    if ("Linux".equals(System.getProperty("os.name"))
        && Set.of("amd64", "aarch64").contains(System.getProperty("os.arch", ""))) {
      try {
        return new LinuxPages();
      } catch (LinkageError e) {
        LoggerFactory.getLogger(Arena.class)
            .warn("Freed memory will be reused but not returned to the system: {}", e.toString());
      }
    }
    return new PortablePages();
  }
}
