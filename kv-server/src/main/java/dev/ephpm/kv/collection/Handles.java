package dev.ephpm.kv.collection;

import dev.ephpm.kv.store.KeyHash;
import dev.ephpm.kv.store.ValueType;
import java.security.SecureRandom;

/** One handle of each type, for one thread. */
public final class Handles {
  /** One for the process, so that a scan's cursor outlasts a value's being rebuilt. */
  private static final KeyHash MEMBER_HASH = new KeyHash(new SecureRandom());

  public final HashValue hash = new HashValue(MEMBER_HASH);
  public final ListValue list = new ListValue();
  public final SetValue set = new SetValue(MEMBER_HASH);
  public final SortedSetValue sortedSet = new SortedSetValue(MEMBER_HASH);

  public void close() {
    hash.close();
    list.close();
    set.close();
    sortedSet.close();
  }

  public CollectionValue of(ValueType type) {
    return switch (type) {
      case HASH -> hash;
      case LIST -> list;
      case SET -> set;
      case ZSET -> sortedSet;
      case STRING -> throw new IllegalArgumentException("a string is no collection");
    };
  }
}
