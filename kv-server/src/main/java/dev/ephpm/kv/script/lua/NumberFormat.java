package dev.ephpm.kv.script.lua;

import java.math.BigDecimal;
import java.math.MathContext;
import java.math.RoundingMode;

/**
 * Prints doubles as C's {@code printf} does: from the exact binary value, ties to even. Java's own
 * formatter rounds the shortest decimal form a second time, which gives other digits.
 */
public final class NumberFormat {
  private static final int LUA_PRECISION = 14;

  private NumberFormat() {}

  /** What {@code tostring} gives. */
  static String lua(double value) {
    return general(value, LUA_PRECISION);
  }

  /** {@code %.Ng}. */
  public static String general(double value, int precision) {
    long whole = (long) value;
    if (precision >= LUA_PRECISION && whole != 0 && whole == value && Math.abs(value) < 1e14) {
      return Long.toString(whole);
    }
    String digits = magnitude(value, 'g', precision, false);
    return isNegative(value) ? "-" + digits : digits;
  }

  /** Whether the sign bit is set, as it can be for zero and NaN too. */
  public static boolean isNegative(double value) {
    return Double.doubleToRawLongBits(value) < 0;
  }

  /**
   * A value without its sign.
   *
   * @param style one of {@code e}, {@code f} and {@code g}
   * @param alternate the {@code #} flag, which keeps the point and trailing zeros
   */
  public static String magnitude(double value, char style, int precision, boolean alternate) {
    if (!Double.isFinite(value)) {
      return Double.isNaN(value) ? "nan" : "inf";
    }
    BigDecimal exact = new BigDecimal(Math.abs(value));
    if (style == 'f') {
      return point(fixed(exact, precision), alternate);
    }
    int significant = style == 'e' ? precision + 1 : Math.max(precision, 1);
    BigDecimal rounded = exact.round(new MathContext(significant, RoundingMode.HALF_EVEN));
    int exponent = value == 0 ? 0 : rounded.precision() - rounded.scale() - 1;
    boolean scientific = style == 'e' || exponent < -4 || exponent >= significant;
    BigDecimal shown = scientific ? rounded.movePointLeft(exponent) : rounded;
    String digits =
        style == 'g' && !alternate
            ? shown.stripTrailingZeros().toPlainString()
            : point(fixed(shown, significant - 1 - (scientific ? 0 : exponent)), alternate);
    if (!scientific) {
      return digits;
    }
    int size = Math.abs(exponent);
    return digits + (exponent < 0 ? "e-" : "e+") + (size < 10 ? "0" : "") + size;
  }

  private static String fixed(BigDecimal value, int decimals) {
    return value.setScale(decimals, RoundingMode.HALF_EVEN).toPlainString();
  }

  private static String point(String digits, boolean always) {
    return always && digits.indexOf('.') < 0 ? digits + "." : digits;
  }
}
