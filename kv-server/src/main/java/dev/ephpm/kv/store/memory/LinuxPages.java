package dev.ephpm.kv.store.memory;

import com.sun.jna.Function;
import com.sun.jna.NativeLibrary;

/** Pages by {@code mmap} and {@code madvise}, which Java 17 offers no way to call. */
final class LinuxPages implements Pages {
  private static final int READ_WRITE = 0x3;
  private static final int PRIVATE_ANONYMOUS_NORESERVE = 0x4022;
  private static final int DONTNEED = 4;
  private static final int HUGEPAGE = 14;
  private static final int NOHUGEPAGE = 15;

  private final Function mmap;
  private final Function munmap;
  private final Function madvise;

  LinuxPages() {
    NativeLibrary process = NativeLibrary.getProcess();
    mmap = process.getFunction("mmap");
    munmap = process.getFunction("munmap");
    madvise = process.getFunction("madvise");
  }

  @Override
  public long reserve(long bytes) {
    long address =
        mmap.invokeLong(new Object[] {0L, bytes, READ_WRITE, PRIVATE_ANONYMOUS_NORESERVE, -1, 0L});
    return address == -1 ? 0 : address;
  }

  @Override
  public void release(long address, long bytes) {
    munmap.invokeInt(new Object[] {address, bytes});
  }

  @Override
  public void discard(long address, long bytes) {
    madvise.invokeInt(new Object[] {address, bytes, DONTNEED});
  }

  @Override
  public void useHugePages(long address, long bytes, boolean use) {
    madvise.invokeInt(new Object[] {address, bytes, use ? HUGEPAGE : NOHUGEPAGE});
  }
}
