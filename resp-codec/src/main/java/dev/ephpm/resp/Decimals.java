package dev.ephpm.resp;

import java.math.BigDecimal;
import java.math.MathContext;
import java.math.RoundingMode;

/** Numbers as RESP spells them. */
public final class Decimals {
  /** The most bytes that {@link #write} takes. */
  public static final int LONGEST_INTEGER = 20;

  private static final int PRECISION = 17;
  private static final MathContext ROUNDING = new MathContext(PRECISION, RoundingMode.HALF_EVEN);

  private Decimals() {}

  /** Writes an integer, and returns the index after it. */
  public static int write(long value, byte[] target, int offset) {
    int start = offset;
    if (value < 0) {
      target[start++] = '-';
    }
    // Counting downwards covers Long.MIN_VALUE, which has no positive twin.
    long rest = value < 0 ? value : -value;
    int end = start + 1;
    for (long bound = -10; rest <= bound && end - start < 19; bound *= 10) {
      end++;
    }
    for (int at = end - 1; at >= start; at--) {
      long quotient = rest / 10;
      target[at] = (byte) ('0' + (quotient * 10 - rest));
      rest = quotient;
    }
    return end;
  }

  /** A double as C's {@code %.17g} prints it, which is what Redis 7.0 sends. */
  public static String format(double value) {
    if (Double.isNaN(value)) {
      return "nan";
    }
    if (Double.isInfinite(value)) {
      return value > 0 ? "inf" : "-inf";
    }
    if (value == Math.rint(value) && Math.abs(value) < 1e17) {
      return value == 0 && 1 / value < 0 ? "-0" : Long.toString((long) value);
    }
    BigDecimal rounded = new BigDecimal(value).round(ROUNDING).stripTrailingZeros();
    int exponent = rounded.precision() - rounded.scale() - 1;
    if (exponent >= -4 && exponent < PRECISION) {
      return rounded.toPlainString();
    }
    return rounded.movePointLeft(exponent).stripTrailingZeros().toPlainString()
        + (exponent < 0 ? "e-" : "e+")
        + (Math.abs(exponent) < 10 ? "0" : "")
        + Math.abs(exponent);
  }
}
