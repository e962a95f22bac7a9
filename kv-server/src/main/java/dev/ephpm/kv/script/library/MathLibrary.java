package dev.ephpm.kv.script.library;

import dev.ephpm.kv.script.lua.Args;
import dev.ephpm.kv.script.lua.Builtin;
import dev.ephpm.kv.script.lua.Machine;
import dev.ephpm.kv.script.lua.Operators;
import java.util.function.DoubleBinaryOperator;
import java.util.function.DoubleUnaryOperator;

/** The {@code math} library. Random numbers are POSIX's {@code lrand48}, as in Redis. */
final class MathLibrary {
  private long state;

  void seed(int seed) {
    state = (Integer.toUnsignedLong(seed) << 16) | 0x330E;
  }

  void install(Machine machine) {
    Library.named("math", machine)
        .value("pi", Math.PI)
        .value("huge", Double.POSITIVE_INFINITY)
        .function("abs", unary(Math::abs))
        .function("ceil", unary(Math::ceil))
        .function("floor", unary(Math::floor))
        .function("sqrt", unary(Math::sqrt))
        .function("exp", unary(Math::exp))
        .function("log", unary(Math::log))
        .function("log10", unary(Math::log10))
        .function("sin", unary(Math::sin))
        .function("cos", unary(Math::cos))
        .function("tan", unary(Math::tan))
        .function("asin", unary(Math::asin))
        .function("acos", unary(Math::acos))
        .function("atan", unary(Math::atan))
        .function("sinh", unary(Math::sinh))
        .function("cosh", unary(Math::cosh))
        .function("tanh", unary(Math::tanh))
        .function("deg", unary(x -> x / (Math.PI / 180)))
        .function("rad", unary(x -> x * (Math.PI / 180)))
        .function("atan2", binary(Math::atan2))
        .function("pow", binary(Operators::power))
        .function("fmod", binary((x, y) -> x % y))
        .function("mod", binary((x, y) -> x % y))
        .function("ldexp", args -> Math.scalb(args.number(1), args.integer(2)))
        .function("frexp", MathLibrary::frexp)
        .function("modf", MathLibrary::modf)
        .function("min", fold((least, x) -> x < least ? x : least))
        .function("max", fold((most, x) -> x > most ? x : most))
        .function("random", this::random)
        .function("randomseed", this::randomSeed);
  }

  private static Builtin.Body unary(DoubleUnaryOperator function) {
    return args -> function.applyAsDouble(args.number(1));
  }

  private static Builtin.Body binary(DoubleBinaryOperator function) {
    return args -> function.applyAsDouble(args.number(1), args.number(2));
  }

  private static Builtin.Body fold(DoubleBinaryOperator function) {
    return args -> {
      double result = args.number(1);
      for (int n = 2; n <= args.count(); n++) {
        result = function.applyAsDouble(result, args.number(n));
      }
      return result;
    };
  }

  private static Object frexp(Args args) {
    double x = args.number(1);
    if (x == 0 || !Double.isFinite(x)) {
      return Builtin.results(x, 0.0);
    }
    int boost = Math.abs(x) < Double.MIN_NORMAL ? 54 : 0;
    int exponent = Math.getExponent(Math.scalb(x, boost)) - boost + 1;
    return Builtin.results(Math.scalb(x, -exponent), (double) exponent);
  }

  private static Object modf(Args args) {
    double x = args.number(1);
    double whole = x < 0 ? Math.ceil(x) : Math.floor(x);
    return Builtin.results(whole, Math.copySign(Double.isInfinite(x) ? 0 : x - whole, x));
  }

  private Object random(Args args) {
    state = (state * 0x5DEECE66DL + 0xB) & ((1L << 48) - 1);
    double fraction = (double) ((state >>> 17) % Integer.MAX_VALUE) / Integer.MAX_VALUE;
    if (args.count() == 0) {
      return fraction;
    } else if (args.count() > 2) {
      throw args.error("wrong number of arguments");
    }
    int low = args.count() == 1 ? 1 : args.integer(1);
    int high = args.integer(args.count());
    args.check(low <= high, args.count(), "interval is empty");
    return Math.floor(fraction * (high - (double) low + 1)) + low;
  }

  private Object randomSeed(Args args) {
    seed(args.integer(1));
    return Builtin.NOTHING;
  }
}
