package dev.ephpm.kv.store;

/** Gives a change its version, in a store whose records are stamped. */
public interface Stamper {
  /**
   * Is called under the key's lock just before each change to it, other than expiry and eviction,
   * while the entry still has its old stamp. Sets the new one by {@link Access#stamp}.
   */
  void beforeChange(Access access, Entry entry);
}
