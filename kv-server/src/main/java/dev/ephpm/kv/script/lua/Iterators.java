package dev.ephpm.kv.script.lua;

import org.jspecify.annotations.Nullable;

/** The iterators of {@code pairs} and {@code ipairs}, which a loop can step without a call. */
public enum Iterators implements Builtin.Body {
  PAIRS,
  ITEMS;

  @Override
  public @Nullable Object call(Args args) {
    LuaTable table = args.table(1);
    @Nullable Object[] pair = new Object[2];
    if (this == ITEMS) {
      return nextItem(table, args.integer(2), pair, 0) ? pair : Builtin.NOTHING;
    }
    return nextPair(table, args.get(2), pair, 0) ? pair : null;
  }

  /**
   * Steps the loop whose iterator, state and control value start at a slot, and puts the key and
   * the value after them.
   *
   * @return false if its iterator has to be called
   */
  static boolean step(@Nullable Object[] stack, int slot) {
    if (stack[slot] instanceof Builtin iterator && stack[slot + 1] instanceof LuaTable table) {
      if (iterator.body == PAIRS) {
        nextPair(table, stack[slot + 2], stack, slot + 3);
        return true;
      } else if (iterator.body == ITEMS && stack[slot + 2] instanceof Double index) {
        nextItem(table, index.intValue(), stack, slot + 3);
        return true;
      }
    }
    return false;
  }

  private static boolean nextPair(
      LuaTable table, @Nullable Object key, @Nullable Object[] out, int at) {
    int position = key == null ? 0 : table.positionOf(key);
    if (position < 0) {
      throw new LuaError("invalid key to 'next'");
    }
    int next = table.next(position);
    out[at] = next == 0 ? null : table.keyAt(next);
    out[at + 1] = next == 0 ? null : table.valueAt(next);
    return next != 0;
  }

  private static boolean nextItem(LuaTable table, int index, @Nullable Object[] out, int at) {
    Object value = table.get(index + 1);
    out[at] = value == null ? null : (Object) (index + 1.0);
    out[at + 1] = value;
    return value != null;
  }
}
