package dev.ephpm.kv.script.library;

import dev.ephpm.kv.script.lua.Args;
import dev.ephpm.kv.script.lua.LuaTable;
import org.jspecify.annotations.Nullable;

/** Reads MessagePack into Lua values. Like Redis, it knows neither binary nor extension types. */
final class MessagePackReader {
  private static final int MAX_DEPTH = 1000;

  private final Args args;
  private final String data;
  private int at;

  MessagePackReader(Args args, String data, int offset) {
    this.args = args;
    this.data = data;
    this.at = offset;
  }

  int position() {
    return at;
  }

  @Nullable Object read(int depth) {
    args.meter().tick(1);
    int tag = (int) unsigned(1);
    if (tag < 0x80 || tag >= 0xe0) {
      return (double) (byte) tag;
    } else if (tag < 0xa0) {
      return table(tag & 0xf, tag < 0x90, depth);
    } else if (tag < 0xc0) {
      return string(tag & 0x1f);
    }
    return switch (tag) {
      case 0xc0 -> null;
      case 0xc2, 0xc3 -> tag == 0xc3;
      case 0xca -> (double) Float.intBitsToFloat((int) unsigned(4));
      case 0xcb -> Double.longBitsToDouble(unsigned(8));
      // Redis reads an unsigned 64-bit integer as a signed one.
      case 0xcc, 0xcd, 0xce, 0xcf -> (double) unsigned(1 << (tag - 0xcc));
      case 0xd0, 0xd1, 0xd2, 0xd3 -> (double) signed(1 << (tag - 0xd0));
      case 0xd9, 0xda, 0xdb -> string(unsigned(1 << (tag - 0xd9)));
      case 0xdc, 0xdd -> table(unsigned(2 << (tag - 0xdc)), false, depth);
      case 0xde, 0xdf -> table(unsigned(2 << (tag - 0xde)), true, depth);
      default -> throw args.error("Bad data format in input.");
    };
  }

  private LuaTable table(long count, boolean map, int depth) {
    if (depth >= MAX_DEPTH) {
      throw args.error("stack overflow (MessagePack input is nested too deeply)");
    }
    // The count is not to be trusted, so the table grows only as its values arrive.
    LuaTable table = args.newTable();
    for (int i = 1; i <= count; i++) {
      if (map) {
        Object key = read(depth + 1);
        args.hold(key);
        args.machine().operators().rawSet(table, key, read(depth + 1));
        args.release();
      } else {
        table.set(i, read(depth + 1));
      }
    }
    args.release();
    return table;
  }

  private String string(long length) {
    int start = take(length);
    return args.meter().counted(data.substring(start, at));
  }

  private long signed(int bytes) {
    int unused = Long.SIZE - 8 * bytes;
    return (unsigned(bytes) << unused) >> unused;
  }

  private long unsigned(int bytes) {
    long value = 0;
    for (int i = take(bytes); i < at; i++) {
      value = (value << 8) | data.charAt(i);
    }
    return value;
  }

  private int take(long bytes) {
    if (bytes > data.length() - at) {
      throw args.error("Missing bytes in input.");
    }
    int start = at;
    at += (int) bytes;
    return start;
  }
}
