package dev.ephpm.kv.script.library;

import dev.ephpm.kv.script.lua.Args;
import dev.ephpm.kv.script.lua.Buffer;
import dev.ephpm.kv.script.lua.Builtin;
import dev.ephpm.kv.script.lua.LuaTable;
import dev.ephpm.kv.script.lua.Machine;
import dev.ephpm.kv.script.lua.Values;
import org.jspecify.annotations.Nullable;

/** The {@code table} library. */
final class TableLibrary {
  private TableLibrary() {}

  static void install(Machine machine) {
    Library.named("table", machine)
        .function("insert", TableLibrary::insert)
        .function("remove", TableLibrary::remove)
        .function("concat", TableLibrary::concat)
        .function("sort", TableLibrary::sort)
        .function("getn", args -> (double) args.table(1).length())
        .function("setn", TableLibrary::setLength)
        .function("maxn", TableLibrary::largestIndex)
        .function("foreach", TableLibrary::forEach)
        .function("foreachi", TableLibrary::forEachItem);
  }

  /** A key as an index into a list; infinity if it is no positive integer. */
  static double asIndex(@Nullable Object key) {
    return key instanceof Double number && number >= 1 && number == Math.floor(number)
        ? number
        : Double.POSITIVE_INFINITY;
  }

  private static Object insert(Args args) {
    LuaTable table = args.table(1);
    if (args.count() != 2 && args.count() != 3) {
      throw args.error("wrong number of arguments to 'insert'");
    }
    int end = table.length() + 1;
    int position = args.count() == 2 ? end : args.integer(2);
    args.machine().operators().checkWritable(table);
    for (int i = end; i > position; i--) {
      args.meter().tick(1);
      table.set(i, table.get(i - 1));
    }
    table.set(position, args.get(args.count()));
    return Builtin.NOTHING;
  }

  private static @Nullable Object remove(Args args) {
    LuaTable table = args.table(1);
    int last = table.length();
    int position = args.integer(2, last);
    if (position < 1 || position > last) {
      return Builtin.NOTHING;
    }
    args.machine().operators().checkWritable(table);
    args.meter().tick(last - position);
    Object removed = table.get(position);
    for (int i = position; i < last; i++) {
      table.set(i, table.get(i + 1));
    }
    table.set(last, null);
    return removed;
  }

  private static Object concat(Args args) {
    String separator = args.string(2, "");
    LuaTable table = args.table(1);
    int first = args.integer(3, 1);
    int last = args.integer(4, table.length());
    Buffer out = args.buffer();
    for (long i = first; i <= last; i++) {
      args.meter().tick(1);
      Object item = table.get((int) i);
      String text = Values.toText(item);
      if (text == null) {
        throw args.error(
            "invalid value (%s) at index %s in table for 'concat'"
                .formatted(Values.typeName(item), i));
      }
      out.add(text).add(i < last ? separator : "");
    }
    return out.toString();
  }

  private static Object sort(Args args) {
    LuaTable table = args.table(1);
    Object order = args.get(2) == null ? null : args.function(2);
    int length = table.length();
    LuaTable scratch = args.newTable();
    if (length > 1) {
      args.machine().operators().checkWritable(table);
      new MergeSort(args.machine(), order, table, scratch).sort(1, length + 1);
    }
    return Builtin.NOTHING;
  }

  /** The JDK's sort wants a consistent three-way order; a script gives neither. */
  private record MergeSort(
      Machine machine, @Nullable Object order, LuaTable items, LuaTable scratch) {
    void sort(int from, int to) {
      if (to - from < 2) {
        return;
      }
      int middle = (from + to) >>> 1;
      sort(from, middle);
      sort(middle, to);
      int size = middle - from;
      for (int i = 1; i <= size; i++) {
        scratch.setItem(i, items.get(from + i - 1));
      }
      int right = middle;
      for (int left = 1, out = from; left <= size; out++) {
        boolean takeRight = right < to && less(items.get(right), scratch.get(left));
        items.set(out, takeRight ? items.get(right++) : scratch.get(left++));
      }
    }

    private boolean less(@Nullable Object a, @Nullable Object b) {
      machine.meter().tick(2);
      return order == null
          ? machine.operators().less(a, b)
          : Values.isTrue(machine.call(order, a, b));
    }
  }

  private static Object setLength(Args args) {
    args.table(1);
    throw args.error("'setn' is obsolete");
  }

  private static Object largestIndex(Args args) {
    LuaTable table = args.table(1);
    double largest = 0;
    for (int at = table.next(0); at > 0; at = table.next(at)) {
      if (table.keyAt(at) instanceof Double key) {
        largest = Math.max(largest, key);
      }
    }
    return largest;
  }

  private static Object forEach(Args args) {
    LuaTable table = args.table(1);
    Object visitor = args.function(2);
    for (int at = table.next(0); at > 0; at = table.next(at)) {
      Object result = args.machine().call(visitor, table.keyAt(at), table.valueAt(at));
      if (result != null) {
        return result;
      }
    }
    return Builtin.NOTHING;
  }

  private static Object forEachItem(Args args) {
    LuaTable table = args.table(1);
    Object visitor = args.function(2);
    for (int i = 1, length = table.length(); i <= length; i++) {
      Object result = args.machine().call(visitor, (double) i, table.get(i));
      if (result != null) {
        return result;
      }
    }
    return Builtin.NOTHING;
  }
}
