package dev.ephpm.kv.collection;

/** A sequence of encoded entries with one current position, which any change may move. */
interface Entries {
  int size();

  /** Moves to an entry, or with {@code index == size()} to the end. */
  void seek(int index);

  /** The array that holds the current entry. */
  byte[] array();

  /** Where the current entry starts in {@link #array}. */
  int offset();

  /** Adds an entry before the current one. Only a keyed tree keeps {@code key}. */
  void insert(long key, byte[] source, int offset, int length);

  /** Replaces the current entry. */
  void replace(byte[] source, int offset, int length);

  void remove(int index, int count);
}
