package dev.ephpm.kv.collection;

import dev.ephpm.kv.store.KeyHash;
import dev.ephpm.kv.store.ValueType;

/** A sorted set. An index is a rank: members are ordered by score, then by their bytes. */
public final class SortedSetValue extends KeyedValue {
  private static final int PACKED_MEMBERS = 128;

  /** What the last lookup by name encoded, and whether it found the member. */
  private int memberLength;

  private int textLength;
  private boolean found;

  SortedSetValue(KeyHash hasher) {
    super(Layout.MEMBERS_BY_SCORE, PACKED_MEMBERS, hasher);
  }

  @Override
  public ValueType type() {
    return ValueType.ZSET;
  }

  @Override
  public String encoding() {
    return isListpack(1) ? "listpack" : "skiplist";
  }

  /** Maps scores to numbers of the same order. */
  private static long keyOf(double score) {
    long bits = Double.doubleToRawLongBits(score + 0.0);
    return bits ^ (bits >> 63 & Long.MAX_VALUE);
  }

  @Override
  public boolean find(byte[] bytes, int offset, int length) {
    memberLength = stage(bytes, offset, length);
    textLength = length;
    found = findStaged(memberLength);
    return found;
  }

  /** The score of the current member. */
  public double score() {
    return Element.score(currentArray(), currentValueOffset());
  }

  /** Sets a member's score, and returns whether the member is new. */
  public boolean put(byte[] bytes, int offset, int length, double score) {
    boolean isNew = !find(bytes, offset, length);
    putFound(score);
    return isNew;
  }

  /**
   * Sets the score of the member that {@link #find} has just been asked for, present or not.
   * Negative zero is stored as zero.
   */
  public void putFound(double score) {
    if (Double.isNaN(score)) {
      throw new IllegalArgumentException("a score must be a number");
    }
    double old = found ? score() : Double.NaN;
    if (old == score) {
      return;
    }
    Element.putScore(staged, score + 0.0);
    pageIfOutgrown(!found, found ? 0 : textLength, memberLength);
    if (paged == null) {
      if (found) {
        packed.remove(packed.find(staged.array, memberLength), 1);
      }
      packed.seek(countPackedBefore(keyOf(score), /* withMember= */ true));
      packed.insert(0, staged.array, 0, staged.length);
    } else {
      byte[] entry = paged.ordered.ownedIfLong(staged.array, 0, staged.length);
      if (found) {
        removeOrdered(paged, old);
        paged.byMember.replaceOwned(entry, 0, staged.length);
      } else {
        paged.byMember.insertOwned(hash, entry, 0, staged.length);
      }
      paged.ordered.find(keyOf(score), staged.array, 0);
      paged.ordered.insertOwned(keyOf(score), entry, 0, staged.length);
    }
    log(Step.PUT, staged.length);
  }

  /** The rank of a member, or -1. */
  public int rank(byte[] bytes, int offset, int length) {
    if (paged == null) {
      int encodedLength = stage(bytes, offset, length);
      return packed.find(staged.array, encodedLength);
    }
    if (!find(bytes, offset, length)) {
      return -1;
    }
    paged.ordered.find(keyOf(score()), staged.array, 0);
    return paged.ordered.index();
  }

  /** The number of members whose score is less, or with {@code orEqual} not greater. */
  public int countBelow(double score, boolean orEqual) {
    long key = keyOf(score) + (orEqual ? 1 : 0);
    return paged == null
        ? countPackedBefore(key, /* withMember= */ false)
        : paged.ordered.countBelow(key);
  }

  /** The number of members that sort before a string. Meaningful while all scores are equal. */
  public int countBelow(byte[] bytes, int offset, int length, boolean orEqual) {
    stage(bytes, offset, length);
    int low = 0;
    int high = size();
    while (low < high) {
      int middle = (low + high) >>> 1;
      entries.seek(middle);
      int order = Element.compare(entries.array(), entries.offset(), staged.array, 0);
      if (order < 0 || (order == 0 && orEqual)) {
        low = middle + 1;
      } else {
        high = middle;
      }
    }
    return low;
  }

  private int countPackedBefore(long key, boolean withMember) {
    byte[] bytes = packed.array();
    int low = 0;
    int high = packed.size();
    while (low < high) {
      int middle = (low + high) >>> 1;
      packed.seek(middle);
      int at = packed.offset();
      long other = keyOf(Element.score(bytes, Element.end(bytes, at)));
      if (other < key
          || (other == key && withMember && Element.compare(bytes, at, staged.array, 0) < 0)) {
        low = middle + 1;
      } else {
        high = middle;
      }
    }
    return low;
  }

  /** Removes {@code count} members from rank {@code index} upwards. */
  public void removeRange(int index, int count) {
    if (count <= 0) {
      return;
    }
    if (count == size()) {
      paged = null;
      entries = packed;
      packed.openEmpty();
      logRemoveRange(index, count);
      return;
    }
    if (paged != null) {
      for (int i = index; i < index + count; i++) {
        entries.seek(i);
        byte[] bytes = entries.array();
        int at = entries.offset();
        if (paged.byMember.find(hashOf(bytes, at, Element.end(bytes, at) - at), bytes, at)) {
          paged.byMember.remove();
        }
      }
    }
    entries.remove(index, count);
    logRemoveRange(index, count);
  }

  @Override
  void removeFound(Paged large) {
    removeOrdered(large, score());
    super.removeFound(large);
  }

  private void removeOrdered(Paged large, double score) {
    if (large.ordered.find(keyOf(score), staged.array, 0)) {
      large.ordered.remove();
    }
  }

  @Override
  void addPaged(Paged large, byte[] entry, int offset, int length) {
    int scoreOffset = Element.end(entry, offset);
    long key = keyOf(Element.score(entry, scoreOffset));
    long memberHash = hashOf(entry, offset, scoreOffset - offset);
    if (!large.byMember.find(memberHash, entry, offset)) {
      byte[] owned = large.ordered.ownedIfLong(entry, offset, length);
      large.byMember.insertOwned(memberHash, owned, offset, length);
      large.ordered.find(key, entry, offset);
      large.ordered.insertOwned(key, owned, offset, length);
    }
  }

  @Override
  void replay(Step step, EditReader operands, boolean dryRun) {
    if (step == Step.REMOVE_RANGE) {
      int index = operands.index();
      int count = operands.index();
      removeRange(index, dryRun ? 0 : Math.min(count, size() - index));
    } else {
      super.replay(step, operands, dryRun);
    }
  }

  @Override
  void replayPut(Slice name, EditReader operands, boolean dryRun) {
    double score = operands.score();
    if (!dryRun) {
      put(name.array(), name.offset(), name.length(), score);
    }
  }
}
