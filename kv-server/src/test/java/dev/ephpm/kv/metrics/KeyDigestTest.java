package dev.ephpm.kv.metrics;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ephpm.kv.config.Settings;
import java.util.List;
import java.util.Random;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class KeyDigestTest {
  private static final String LOWER = "abcdefghijklmnopqrstuvwxyz";
  private static final String LETTERS = LOWER + "ABCDEFGHIJKLMNOPQRSTUVWXYZ";

  private final KeyDigest digest = new KeyDigest(Settings.EVICT_LAST.defaultValue().orElseThrow());

  @ParameterizedTest
  @CsvSource(
      delimiterString = "->",
      textBlock =
          """
          user:42:cart -> user:?:cart
          user:43:cart -> user:?:cart
          {user:43}:cart -> {user:?}:cart
          wp:post_meta:1234 -> wp:post_meta:?
          rate-limit-10.0.0.1 -> rate-limit-?
          order:550e8400-e29b-41d4-a716-446655440000:lines -> order:?:lines
          productList:7 -> productList:?
          zc:k:SYSTEM_CONFIG_9f -> zc:k:SYSTEM_CONFIG_?
          login:alice.smith@example.com:tries -> login:?:tries
          queues:default -> queues:?
          user:alice:cart -> user:?
          laravel_database_laravel_cache_settings -> laravel_database_laravel_cache_?
          alice -> ?
          '' -> ?
          PHPREDIS_SESSION:horse -> PHPREDIS_SESSION:?
          php_session:ab:lock{php_session:ab} -> php_session:?
          sf_sbanana -> sf_s?
          shop:1:session:banana:data -> shop:?:session:?
          resetToken_banana:7 -> resetToken_?
          laravel_cacheQwErTyUiOpAsDfGhJkLzXcVbNmQwErTyUiOpAsDf -> laravel_?
          item:deadbeef:1 -> item:?:?
          <script>:1 -> ?:?
          a:b:c:d:e:f:g:h:i:j:1 -> a:b:c:d:e:f:g:h:?
          """)
  void keepsTheWordsOfAKey(String key, String pattern) {
    assertThat(of(key)).isEqualTo(pattern);
  }

  @Test
  void showsNoTokenWhateverItsAlphabetAndPrefix() {
    Random random = new Random(1);
    List<String> alphabets =
        List.of(
            LOWER, LETTERS, "abcdef", "aeiou", LETTERS + "0123456789", LETTERS + "0123456789,-");
    List<String> prefixes =
        List.of(
            "", "shop", "laravel_cache", "app:7:", "app-cache-", "x:".repeat(3) + "ab_".repeat(49));
    for (int i = 0; i < 50_000; i++) {
      String token = text(random, alphabets.get(i % alphabets.size()), 16 + random.nextInt(50));
      String prefix = prefixes.get(random.nextInt(prefixes.size()));
      String pattern = of(prefix + token + (random.nextBoolean() ? "" : ":1"));
      // What comes before a token's own dash may pass for a word; more of it must not.
      int harmless = token.contains("-") || token.contains(",") ? 15 : 6;
      assertThat(pattern).as(prefix + token).doesNotContain(token.substring(0, harmless));
      assertThat(pattern).as(prefix + token).doesNotContain(token.substring(token.length() - 8));
    }
  }

  @Test
  void givesShortPrintableTextThatIsNeverTheKey() {
    Random random = new Random(2);
    for (int i = 0; i < 50_000; i++) {
      String alphabet = i % 2 == 0 ? "aaeb_-" : "ab::_{@\"\\\n\0\u00ff1A ";
      String key = text(random, alphabet, random.nextInt(i % 5 == 0 ? 400 : 12));
      assertThat(of(key)).matches("[a-zA-Z:_{ ?-]{1,161}").contains("?");
    }
  }

  private String of(String key) {
    byte[] padded = ("xx" + key + "yy").getBytes(ISO_8859_1);
    return digest.of(padded, 2, key.length()).toString();
  }

  private static String text(Random random, String alphabet, int length) {
    StringBuilder text = new StringBuilder();
    random.ints(length, 0, alphabet.length()).forEach(i -> text.append(alphabet.charAt(i)));
    return text.toString();
  }
}
