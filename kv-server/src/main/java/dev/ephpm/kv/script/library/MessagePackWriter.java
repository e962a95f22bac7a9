package dev.ephpm.kv.script.library;

import dev.ephpm.kv.script.lua.Args;
import dev.ephpm.kv.script.lua.Buffer;
import dev.ephpm.kv.script.lua.LuaTable;
import dev.ephpm.kv.script.lua.Numbers;
import org.jspecify.annotations.Nullable;

/** Writes Lua values as MessagePack, each in its shortest form. */
final class MessagePackWriter {
  /** Tables nested deeper than this are written as nil, which also ends a cycle. */
  private static final int MAX_DEPTH = 16;

  private final Args args;
  private final Buffer out;

  MessagePackWriter(Args args, Buffer out) {
    this.args = args;
    this.out = out;
  }

  void write(@Nullable Object value, int depth) {
    args.meter().tick(1);
    if (value instanceof String text) {
      string(text);
    } else if (value instanceof Double number) {
      number(number);
    } else if (value instanceof Boolean flag) {
      out.add(flag ? 0xc3 : 0xc2);
    } else if (value instanceof LuaTable table && depth < MAX_DEPTH) {
      table(table, depth + 1);
    } else {
      out.add(0xc0);
    }
  }

  private void string(String text) {
    int length = text.length();
    if (length < 32) {
      out.add(0xa0 | length);
    } else if (length <= 0xff) {
      tagged(0xd9, length, 1);
    } else {
      size(0xda, length);
    }
    out.add(text);
  }

  private void number(double value) {
    long whole = Numbers.toLong(value);
    if (whole == value) {
      integer(whole);
    } else if ((float) value == value) {
      tagged(0xca, Float.floatToRawIntBits((float) value), 4);
    } else {
      tagged(0xcb, Double.doubleToRawLongBits(value), 8);
    }
  }

  private void integer(long value) {
    if (value >= -32 && value <= 127) {
      out.add((int) value);
      return;
    }
    int bits = Long.SIZE - Long.numberOfLeadingZeros(value < 0 ? ~value << 1 : value);
    int order = bits <= 8 ? 0 : bits <= 16 ? 1 : bits <= 32 ? 2 : 3;
    tagged((value < 0 ? 0xd0 : 0xcc) + order, value, 1 << order);
  }

  private void table(LuaTable table, int depth) {
    int count = 0;
    double largest = 0;
    for (int at = table.next(0); at > 0; at = table.next(at)) {
      count++;
      largest = Math.max(largest, TableLibrary.asIndex(table.keyAt(at)));
    }
    boolean list = largest == count;
    if (count < 16) {
      out.add((list ? 0x90 : 0x80) | count);
    } else {
      size(list ? 0xdc : 0xde, count);
    }
    if (list) {
      for (int i = 1; i <= count; i++) {
        write(table.get(i), depth);
      }
    } else {
      for (int at = table.next(0); at > 0; at = table.next(at)) {
        write(table.keyAt(at), depth);
        write(table.valueAt(at), depth);
      }
    }
  }

  /** A size in 16 bits under a tag, or in 32 bits under the next one. */
  private void size(int tag, int size) {
    boolean small = size <= 0xffff;
    tagged(small ? tag : tag + 1, size, small ? 2 : 4);
  }

  private void tagged(int tag, long bits, int bytes) {
    out.add(tag);
    for (int i = bytes - 1; i >= 0; i--) {
      out.add((int) (bits >>> (8 * i)));
    }
  }
}
