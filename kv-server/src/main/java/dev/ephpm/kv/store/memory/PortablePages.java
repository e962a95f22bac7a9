package dev.ephpm.kv.store.memory;

/** Pages from the C allocator. Freed memory is reused, but the system does not get it back. */
final class PortablePages implements Pages {
  @Override
  public long reserve(long bytes) {
    try {
      return Native.allocate(bytes);
    } catch (OutOfMemoryError refused) {
      return 0;
    }
  }

  @Override
  public void release(long address, long bytes) {
    Native.free(address);
  }

  @Override
  public void discard(long address, long bytes) {}

  @Override
  public void useHugePages(long address, long bytes, boolean use) {}
}
