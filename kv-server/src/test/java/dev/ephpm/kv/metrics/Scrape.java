package dev.ephpm.kv.metrics;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import dev.ephpm.kv.testing.Http;
import dev.ephpm.kv.testing.TestDaemon;
import java.time.Duration;

/** A page of metrics. Series are named without their prefix, and with ' for ". */
record Scrape(String text, String prefix) {
  static Scrape of(TestDaemon node) {
    return of(node.daemon().httpPort(), "ephpm_kv_");
  }

  /**
   * The first that has the keys and bytes of the patterns, which a busy machine is slow to count.
   */
  static Scrape withCensus(TestDaemon node) {
    return await()
        .atMost(Duration.ofMinutes(1))
        .until(() -> of(node), scrape -> scrape.text.contains("pattern_keys"));
  }

  static Scrape of(int port, String prefix) {
    Http page = Http.get(port, "/metrics");
    assertThat(page.status()).as(page.body()).isEqualTo(200);
    return new Scrape(page.body(), prefix);
  }

  double get(String series) {
    String start = prefix + series.replace('\'', '"') + " ";
    return text.lines()
        .filter(line -> line.startsWith(start))
        .mapToDouble(line -> Double.parseDouble(line.substring(start.length())))
        .findFirst()
        .orElseThrow(() -> new AssertionError("there is no " + start));
  }

  Scrape has(String series, Number value) {
    assertThat(get(series)).as(series).isEqualTo(value.doubleValue());
    return this;
  }
}
