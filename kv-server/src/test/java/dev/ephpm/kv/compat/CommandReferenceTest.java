package dev.ephpm.kv.compat;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ephpm.kv.testing.TestDaemon;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;

class CommandReferenceTest {
  private static final Path PAGE = Path.of("../docs/commands.md");
  private static final String REGENERATE =
      "./mvnw -q test -Dtest=CommandReferenceTest -Dsurefire.failIfNoSpecifiedTests=false"
          + " -Dregenerate";
  private static final String MARK =
      "<!-- The rest is generated from the command table: " + REGENERATE + " -->\n\n";

  @Test
  void thePageMatchesTheCommandTable() throws IOException {
    String page = Files.readString(PAGE);
    assertThat(page).containsOnlyOnce(MARK);
    String current;
    try (TestDaemon daemon = TestDaemon.start()) {
      String introduction = page.substring(0, page.indexOf(MARK));
      current = introduction + MARK + CommandReference.of(daemon.node().table());
    }
    if (System.getProperty("regenerate") != null) {
      Files.writeString(PAGE, current);
    }

    assertThat(PAGE).as("docs/commands.md is stale; run: %s%n", REGENERATE).hasContent(current);
  }
}
