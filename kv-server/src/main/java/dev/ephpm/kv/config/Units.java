package dev.ephpm.kv.config;

import java.math.BigDecimal;
import java.math.RoundingMode;
import java.time.Duration;
import java.util.List;
import java.util.Locale;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** Sizes and durations as people write them. */
public final class Units {
  static final long KB = 1L << 10;
  static final long MB = 1L << 20;
  static final long TB = 1L << 40;

  /** A fraction of three digits is left out: to many people "1.024MB" means 1024. */
  private static final Pattern QUANTITY =
      Pattern.compile("(\\d{1,19}(?:\\.\\d{1,2}|(?<=^0)\\.\\d{3,9})?)\\h*([a-zµμ]*)");

  private static final List<String> SIZE_UNITS = List.of("B", "KB", "MB", "GB", "TB");

  private Units() {}

  /** The bytes in a size such as {@code 256MB}, or null. Every unit is a power of 1024. */
  static @Nullable Long parseSize(String text) {
    Matcher quantity = QUANTITY.matcher(text.toLowerCase(Locale.ROOT));
    if (!quantity.matches()) {
      return null;
    }
    long unit =
        switch (quantity.group(2)) {
          case "", "b" -> 1;
          case "k", "kb", "ki", "kib" -> KB;
          case "m", "mb", "mi", "mib" -> MB;
          case "g", "gb", "gi", "gib" -> 1L << 30;
          case "t", "tb", "ti", "tib" -> TB;
          default -> 0;
        };
    return scale(quantity.group(1), unit);
  }

  /** A duration such as {@code 500ms}, or null. Only zero may go without a unit. */
  public static @Nullable Duration parseDuration(String text) {
    Matcher quantity = QUANTITY.matcher(text.toLowerCase(Locale.ROOT));
    if (!quantity.matches()) {
      return null;
    }
    long unitNanos =
        switch (quantity.group(2)) {
          case "" -> text.equals("0") ? 1 : 0;
          case "us", "µs", "μs" -> 1_000L;
          case "ms" -> 1_000_000L;
          case "s", "sec", "secs" -> 1_000_000_000L;
          case "m", "min", "mins" -> 60_000_000_000L;
          case "h" -> 3_600_000_000_000L;
          case "d" -> 86_400_000_000_000L;
          default -> 0;
        };
    Long nanos = scale(quantity.group(1), unitNanos);
    return nanos == null ? null : Duration.ofNanos(nanos);
  }

  private static @Nullable Long scale(String number, long unit) {
    if (unit == 0 || (unit == 1 && number.contains("."))) {
      return null;
    }
    BigDecimal scaled =
        new BigDecimal(number).multiply(BigDecimal.valueOf(unit)).setScale(0, RoundingMode.DOWN);
    return scaled.toBigInteger().bitLength() < Long.SIZE ? scaled.longValue() : null;
  }

  /** The size in the largest unit that divides it. */
  public static String formatSize(long bytes) {
    int unit = Math.min(Long.numberOfTrailingZeros(bytes) / 10, SIZE_UNITS.size() - 1);
    return bytes == 0 ? "0B" : (bytes >> (10 * unit)) + SIZE_UNITS.get(unit);
  }

  static String formatDuration(Duration duration) {
    long micros = duration.toNanos() / 1_000;
    if (micros % 1_000 != 0) {
      return micros + "us";
    }
    return micros % 1_000_000 != 0 ? micros / 1_000 + "ms" : micros / 1_000_000 + "s";
  }
}
