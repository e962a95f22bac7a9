package dev.ephpm.kv.script.library;

import dev.ephpm.kv.script.lua.Args;
import dev.ephpm.kv.script.lua.Buffer;
import dev.ephpm.kv.script.lua.Machine;
import dev.ephpm.kv.script.lua.Numbers;
import dev.ephpm.kv.script.lua.Values;
import java.util.ArrayList;
import java.util.List;

/** The {@code struct} library: packs values into C structures and reads them back. */
final class StructLibrary {
  private StructLibrary() {}

  static void install(Machine machine) {
    Library.named("struct", machine)
        .function("pack", StructLibrary::pack)
        .function("unpack", StructLibrary::unpack)
        .function("size", StructLibrary::size);
  }

  private static Object pack(Args args) {
    Fields fields = new Fields(args);
    Buffer out = args.buffer();
    int n = 1;
    while (fields.advance()) {
      out.repeat(0, fields.padding(out.length()));
      switch (fields.type) {
        case 'x' -> out.add(0);
        case 'f' -> fields.write(out, Float.floatToRawIntBits((float) number(args, ++n)));
        case 'd' -> fields.write(out, Double.doubleToRawLongBits(number(args, ++n)));
        case 'c', 's' -> {
          String text = present(args, ++n, "string").string(n);
          int length = fields.size == 0 ? text.length() : fields.size;
          args.check(length <= text.length(), n + 1, "string too short");
          out.add(text, 0, length).repeat(0, fields.type == 's' ? 1 : 0);
        }
        default -> fields.write(out, Numbers.toUnsignedLong(number(args, ++n)));
      }
    }
    return out.toString();
  }

  private static double number(Args args, int n) {
    return present(args, n, "number").number(n);
  }

  /** Here a missing argument is reported as nil. */
  private static Args present(Args args, int n, String type) {
    args.check(n <= args.count(), n, type + " expected, got nil");
    return args;
  }

  private static Object unpack(Args args) {
    Fields fields = new Fields(args);
    String data = args.string(2);
    long at = args.longInteger(3, 1) - 1;
    args.check(at != -1, 3, "offset must be 1 or greater");
    List<Object> values = new ArrayList<>();
    while (fields.advance()) {
      at += fields.padding(at);
      int start = within(args, data, at, fields.size);
      if (values.size() + args.count() + 2 > Machine.MAX_RESULTS) {
        throw args.error("stack overflow (too many results)");
      }
      at += fields.size;
      switch (fields.type) {
        case 'x' -> {}
        case 'f' -> values.add((double) Float.intBitsToFloat((int) fields.read(data, start)));
        case 'd' -> values.add(Double.longBitsToDouble(fields.read(data, start)));
        case 'c' -> {
          at += fields.size == 0 ? takeLength(args, values, data, start) : 0;
          values.add(data.substring(start, (int) at));
        }
        case 's' -> {
          at = data.indexOf('\0', start) + 1L;
          if (at == 0) {
            throw args.error("unfinished string in data");
          }
          values.add(data.substring(start, (int) at - 1));
        }
        default -> values.add(fields.integer(data, start));
      }
    }
    values.add(at + 1.0);
    return values.toArray();
  }

  /** The length of a {@code c0} field is the value before it, which is then no result. */
  private static long takeLength(Args args, List<Object> values, String data, int start) {
    Double length =
        values.isEmpty() ? null : args.machine().toNumber(values.remove(values.size() - 1));
    if (length == null) {
      throw args.error("format 'c0' needs a previous size");
    }
    long size = Numbers.toLong(length);
    within(args, data, start, size);
    return size;
  }

  private static int within(Args args, String data, long at, long size) {
    args.check(at >= 0 && size >= 0 && size <= data.length() - at, 2, "data string too short");
    return (int) at;
  }

  private static Object size(Args args) {
    Fields fields = new Fields(args);
    long size = 0;
    while (fields.advance()) {
      String option = fields.type == 's' ? "s" : "c0";
      boolean varies = fields.size == 0 && (fields.type == 's' || fields.type == 'c');
      args.check(!varies, 1, "option '" + option + "' has no fixed size");
      size += fields.padding(size) + (long) fields.size;
    }
    return (double) size;
  }

  /** A cursor over the fields of a format, with the sizes of a little-endian 64-bit machine. */
  private static final class Fields {
    private static final int MAX_INTEGER_SIZE = 32;

    private final Args args;
    private final String format;
    private int at;
    private boolean bigEndian;
    private int alignment = 1;
    char type;
    int size;

    Fields(Args args) {
      this.args = args;
      this.format = args.string(1);
    }

    /** Moves to the next field, taking in the options before it; false at the end. */
    boolean advance() {
      while (true) {
        args.meter().tick(1);
        type = Values.peek(format, at++);
        switch (type) {
          case '\0' -> {
            return false;
          }
          case ' ' -> {}
          case '<', '>' -> bigEndian = type == '>';
          case '!' -> readAlignment();
          default -> {
            size = readSize();
            return true;
          }
        }
      }
    }

    private void readAlignment() {
      alignment = readNumber(8);
      if (Integer.bitCount(alignment) != 1) {
        throw args.error("alignment " + alignment + " is not a power of 2");
      }
    }

    private int readSize() {
      return switch (type) {
        case 's' -> 0;
        case 'b', 'B', 'x' -> 1;
        case 'h', 'H' -> 2;
        case 'f' -> 4;
        case 'l', 'L', 'T', 'd' -> 8;
        case 'c' -> readNumber(1);
        case 'i', 'I' -> {
          int bytes = readNumber(4);
          if (bytes > MAX_INTEGER_SIZE) {
            throw args.error(
                "integral size " + bytes + " is larger than limit of " + MAX_INTEGER_SIZE);
          }
          yield bytes;
        }
        default -> throw args.bad(1, "invalid format option '" + type + "'");
      };
    }

    private int readNumber(int absent) {
      if (!Values.isDigit(Values.peek(format, at))) {
        return absent;
      }
      long value = 0;
      while (Values.isDigit(Values.peek(format, at))) {
        args.meter().tick(1);
        value = value * 10 + format.charAt(at++) - '0';
        if (value > Integer.MAX_VALUE) {
          throw args.error("integral size overflow");
        }
      }
      return (int) value;
    }

    int padding(long offset) {
      if (size == 0 || type == 'c') {
        return 0;
      }
      int unit = Math.min(size, alignment);
      return (int) (unit - (offset & (unit - 1))) & (unit - 1);
    }

    void write(Buffer out, long bits) {
      for (int i = 0; i < size; i++) {
        int significance = bigEndian ? size - 1 - i : i;
        out.add(significance < Long.BYTES ? (int) (bits >>> (8 * significance)) : 0);
      }
    }

    long read(String data, int start) {
      long bits = 0;
      for (int i = 0; i < size; i++) {
        bits = (bits << 8) | data.charAt(start + (bigEndian ? i : size - 1 - i));
      }
      return bits;
    }

    double integer(String data, int start) {
      long bits = read(data, start);
      if (Character.isUpperCase(type)) {
        return Numbers.fromUnsignedLong(bits);
      }
      int unused = Math.max(Long.SIZE - 8 * size, 0);
      return (double) ((bits << unused) >> unused);
    }
  }
}
