package dev.ephpm.kv.command;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import java.math.BigDecimal;
import java.math.BigInteger;
import java.math.RoundingMode;
import org.jspecify.annotations.Nullable;

/**
 * The arithmetic of {@code INCRBYFLOAT}. Redis adds with 64 bits of mantissa and prints 17
 * decimals, which is why 0.1 and 0.2 make 0.3 there. A double would not give the same text.
 *
 * @param value exactly representable in 64 bits of mantissa; null for an infinity
 */
public record LongDouble(@Nullable BigDecimal value) {
  public static final LongDouble ZERO = new LongDouble(BigDecimal.ZERO);

  private static final int MANTISSA_BITS = 64;
  private static final int LONGEST_TEXT = 5 * 1024 - 1;
  private static final int MAX_EXPONENT = 16384;
  private static final int MIN_DECIMAL_EXPONENT = -4950;
  private static final int MAX_DECIMAL_EXPONENT = 4933;

  /** Reads a number; anything else fails the command with {@code error}. */
  public static LongDouble parse(byte[] bytes, int offset, int length, String error) {
    if (length > 0 && length <= LONGEST_TEXT) {
      try {
        BigDecimal exact = new BigDecimal(new String(bytes, offset, length, ISO_8859_1));
        long exponent = (long) exact.precision() - exact.scale();
        if (exact.signum() == 0) {
          return ZERO;
        }
        if (exponent >= MIN_DECIMAL_EXPONENT && exponent <= MAX_DECIMAL_EXPONENT) {
          LongDouble rounded = round(exact);
          if (!rounded.isInfinite()) {
            return rounded;
          }
        }
      } catch (NumberFormatException notDecimal) {
        double other = Numbers.parseDouble(bytes, offset, length);
        if (!Double.isNaN(other)) {
          return new LongDouble(Double.isInfinite(other) ? null : new BigDecimal(other));
        }
      }
    }
    throw new CommandException(error);
  }

  public boolean isInfinite() {
    return value == null;
  }

  /** The text of the sum. An infinite one fails the command. */
  public byte[] plus(LongDouble other) {
    BigDecimal sum =
        value == null || other.value == null ? null : round(value.add(other.value)).value;
    if (sum == null) {
      throw new CommandException("ERR increment would produce NaN or Infinity");
    }
    return sum.setScale(17, RoundingMode.HALF_EVEN)
        .stripTrailingZeros()
        .toPlainString()
        .getBytes(ISO_8859_1);
  }

  private static LongDouble round(BigDecimal exact) {
    if (exact.signum() == 0) {
      return ZERO;
    }
    // The shift that leaves 64 bits before the point: estimated from the digits, then corrected.
    int shift =
        MANTISSA_BITS - (int) ((exact.precision() - exact.scale()) * (Math.log(10) / Math.log(2)));
    shift += MANTISSA_BITS - exact.abs().multiply(powerOfTwo(shift)).toBigInteger().bitLength();
    BigDecimal mantissa = exact.multiply(powerOfTwo(shift)).setScale(0, RoundingMode.HALF_EVEN);
    return new LongDouble(
        MANTISSA_BITS - shift > MAX_EXPONENT ? null : mantissa.multiply(powerOfTwo(-shift)));
  }

  private static BigDecimal powerOfTwo(int exponent) {
    return exponent >= 0
        ? new BigDecimal(BigInteger.ONE.shiftLeft(exponent))
        : new BigDecimal(BigInteger.valueOf(5).pow(-exponent), -exponent);
  }
}
