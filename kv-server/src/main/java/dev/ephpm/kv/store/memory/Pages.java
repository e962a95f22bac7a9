package dev.ephpm.kv.store.memory;

/**
 * What the operating system does for us. Reserved addresses cost nothing until they are written.
 */
interface Pages {
  /** Returns the address of a new range, or 0 if the system refuses. */
  long reserve(long bytes);

  void release(long address, long bytes);

  /** Gives back the memory of whole pages. They stay readable, with unspecified contents. */
  void discard(long address, long bytes);

  void useHugePages(long address, long bytes, boolean use);
}
