package dev.ephpm.kv.store;

/** A collection that has outgrown its record, and lives on the heap. Its shard's lock guards it. */
public interface Structure {
  /** The contents at one moment, which any thread may read without the lock. */
  interface Image {
    /**
     * Appends the next of the edits that rebuild the collection from nothing, each of bounded size.
     *
     * @return false, having appended nothing, once there are no more
     */
    boolean next(ByteSink edit);
  }

  /** The bytes that it takes, in constant time. */
  long footprint();

  /** Takes an image, quickly enough to be called under the lock. */
  Image freeze();
}
