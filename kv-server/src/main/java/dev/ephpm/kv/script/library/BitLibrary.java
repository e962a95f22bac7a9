package dev.ephpm.kv.script.library;

import dev.ephpm.kv.script.lua.Args;
import dev.ephpm.kv.script.lua.Builtin;
import dev.ephpm.kv.script.lua.Machine;
import java.util.HexFormat;
import java.util.function.IntBinaryOperator;
import java.util.function.IntUnaryOperator;

/** The {@code bit} library: operations on 32-bit signed integers. */
final class BitLibrary {
  /** Adding this leaves a number's integer part, rounded to even, in the low bits of the sum. */
  private static final double INTEGER_SHIFT = 0x1.8p52;

  private BitLibrary() {}

  static void install(Machine machine) {
    Library.named("bit", machine)
        .function("tobit", unary(x -> x))
        .function("bnot", unary(x -> ~x))
        .function("bswap", unary(Integer::reverseBytes))
        .function("band", fold((x, y) -> x & y))
        .function("bor", fold((x, y) -> x | y))
        .function("bxor", fold((x, y) -> x ^ y))
        .function("lshift", binary((x, n) -> x << n))
        .function("rshift", binary((x, n) -> x >>> n))
        .function("arshift", binary((x, n) -> x >> n))
        .function("rol", binary(Integer::rotateLeft))
        .function("ror", binary(Integer::rotateRight))
        .function("tohex", BitLibrary::toHex);
  }

  private static int bits(Args args, int n) {
    return (int) Double.doubleToRawLongBits(args.number(n) + INTEGER_SHIFT);
  }

  private static Builtin.Body unary(IntUnaryOperator function) {
    return args -> (double) function.applyAsInt(bits(args, 1));
  }

  private static Builtin.Body binary(IntBinaryOperator function) {
    return args -> (double) function.applyAsInt(bits(args, 1), bits(args, 2));
  }

  private static Builtin.Body fold(IntBinaryOperator function) {
    return args -> {
      int result = bits(args, 1);
      for (int n = args.count(); n > 1; n--) {
        result = function.applyAsInt(result, bits(args, n));
      }
      return (double) result;
    };
  }

  private static Object toHex(Args args) {
    int value = bits(args, 1);
    long width = args.count() < 2 ? 8 : bits(args, 2);
    HexFormat hex = width < 0 ? HexFormat.of().withUpperCase() : HexFormat.of();
    return hex.toHexDigits(value, (int) Math.min(Math.abs(width), 8));
  }
}
