package dev.ephpm.kv.store;

/** Understands the edits of collections, which are opaque to the store. One serves one thread. */
public interface Editor {
  /**
   * Applies an edit to an entry, which holds a value of this type or does not exist.
   *
   * @throws MalformedChangeException if the bytes are no edit
   */
  void apply(Entry entry, ValueType type, byte[] edit, int offset, int length);
}
